"""Permittivity and permeability against frequency: models, tables and a database."""
