"""The wording of the report, in one TOML file for each language."""
