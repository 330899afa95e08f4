"""The messages that runs store: a code with parameters, and a template for each language."""
