"""The register of incidents: limit breaches, exceptions of VaR and data warnings."""
