"""Have SQLite's update triggers skip the counts that a change cannot move"""

from types import ModuleType

from alembic import context, op

revision = "0006"
down_revision = "0005"

REPLACED = ("count_update", "place_update")


def counting() -> ModuleType:
    return context.script.get_revision("0003").module


def narrow_triggers() -> dict[str, str]:
    """SQLite runs a trigger for each row, and a decision can change thousands of rows."""
    earlier = counting()
    totals, days, slots, blocks, times = zip(
        earlier.count_votes("old", "-"), earlier.count_votes("new", "+"), strict=True
    )

    def when_changed(columns: str, *statements: str) -> str:
        differs = " OR ".join(f"old.{name} IS NOT new.{name}" for name in columns.split(", "))
        return f"AFTER UPDATE OF {columns} ON feedback WHEN {differs} {earlier.body(statements)}"

    def placing(row: str) -> str:
        # Another vote of the same minute or an earlier one keeps the example in its slot.
        keeps_slot = (
            f"SELECT 1 FROM feedback WHERE golden_example_id = {row}.golden_example_id "
            f"AND created_at < substr({row}.created_at, 1, 16) || ';' AND id <> {row}.id"
        )
        return (
            "AFTER UPDATE OF golden_example_id, created_at ON feedback "
            f"WHEN {row}.golden_example_id IS NOT NULL AND NOT EXISTS ({keeps_slot}) "
            + earlier.body(earlier.place_examples(f"{row}.golden_example_id"))
        )

    grouping = "status, feedback_type, agent_id, model, created_at"
    return {
        "count_update_groups": when_changed(grouping, *totals, *days, *blocks),
        "count_update_slots": when_changed("feedback_type, created_at", *slots),
        "count_update_times": when_changed("reviewed_at, created_at", *times),
        "place_update_old": placing("old"),
        "place_update_new": placing("new"),
    }


def replace(old: dict[str, str], new: dict[str, str]) -> None:
    for name in old:
        op.get_bind().exec_driver_sql(f"DROP TRIGGER {name}")
    for name, definition in new.items():
        op.get_bind().exec_driver_sql(f"CREATE TRIGGER {name} {definition}")


def wide_triggers() -> dict[str, str]:
    return {name: counting().sqlite_triggers()[name] for name in REPLACED}


def upgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        replace(wide_triggers(), narrow_triggers())


def downgrade() -> None:
    if op.get_bind().dialect.name == "sqlite":
        replace(narrow_triggers(), wide_triggers())
