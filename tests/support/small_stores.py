"""DuckDB set up for hundreds of tiny stores. Commands in a process of their own run without it."""

import shutil
from contextlib import contextmanager

import duckdb
from zinsrisk.warehouse.store import database, warehouse

# By default an empty store takes 18 MB, and a checkpoint tries each compression on each column.
SETTINGS = {"threads": 1, "default_block_size": 16384, "force_compression": "uncompressed"}
_idle = []


@contextmanager
def _used_database(**settings):
    """Starting DuckDB takes as long as twenty queries, so one that ended well serves again."""
    instance = _idle.pop() if _idle else duckdb.connect(config=database.OFFLINE | SETTINGS)
    try:
        with instance.cursor() as connection:
            for name, value in settings.items():
                connection.execute(f"SET {name} = ?", [value])
            yield connection
        if not instance.execute("SELECT current_setting('lock_configuration')").fetchall()[0][0]:
            instance.execute(
                "DETACH DATABASE IF EXISTS history; DETACH DATABASE IF EXISTS warehouse"
            )
            _idle.append(instance)
    finally:
        if instance not in _idle:
            instance.close()


def use(patch, empty_folder):
    """Migrating an empty store takes a second, so later ones begin as a copy of the first."""
    create, first = warehouse._create, warehouse.store_file(empty_folder)

    def create_or_copy(connection, workspace):
        create(connection, workspace)
        if workspace != empty_folder:
            if not first.exists():
                with warehouse.open_warehouse(empty_folder):
                    pass
            shutil.copy(first, warehouse.store_file(workspace))

    patch.setattr(warehouse, "_create", create_or_copy)
    for module in (database, warehouse):
        patch.setattr(module, "new_database", _used_database)
