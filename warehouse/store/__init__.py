"""Manage the database files: locks, transactions, migrations, publishing and backups."""
