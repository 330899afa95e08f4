"""The database files themselves: locks, transactions, migrations, publishing and backups."""
