"""An operator who works on a workspace at random, and checks after each step what must hold."""

import hashlib
import shutil
from copy import deepcopy
from datetime import timedelta
from random import Random

from batch.deliveries import (
    CORRECTABLE,
    DATES,
    SETTINGS,
    TENORS,
    Delivery,
    latest_values,
    usual_rate,
)
from pytest import approx
from zinsrisk.warehouse.store import warehouse

_STORE_AND_HISTORY = (".zinsrisk", "history.duckdb")
_SIGNED_FIGURES = """SELECT run_id, signed_by, list((desk, pv, zp, var) ORDER BY desk),
        any_value(status = 'current')
    FROM store.sign_offs JOIN store.runs USING (run_id) JOIN store.desks USING (run_id)
    GROUP BY ALL"""


class Operator:
    """Each public method is one step, and does nothing if it cannot be taken yet."""

    STEPS = {
        "deliver": 5,
        "correct": 6,
        "resend": 4,
        "withdraw": 4,
        "run": 2,
        "recompute": 2,
        "sign_off": 3,
        "back_up": 2,
        "restore": 2,
        "copy_older_store": 1,
        "change_settings": 0.6,
        "set_clock_back": 1,
    }
    """With their weights."""

    def __init__(self, bank):
        self.bank, self.draw, self._monkeypatch = bank, Random(0), None
        self.decay = 0.95
        self._known = {}
        """Every delivery so far, by its path and the hash of its bytes."""
        self._inbox = {}
        self._awaited = {}
        """By path, the deliveries whose values must be in force after the next load."""
        self._withdrawn, self._signed, self._runs, self._backups = set(), {}, {}, []
        self._names = iter(range(1000))
        self._days = 0

    def begin(self):
        """Compute two dates and sign one, so that every step has something to work on."""
        self._write_next_date()
        self._write_next_date()
        self._load_with("backfill", "--from", DATES[0], "--to", DATES[1])
        self.sign_off()

    def on_copy(self, path, seed, monkeypatch):
        """Another operator, who goes on from here in a copy of the workspace."""
        other = deepcopy(self)
        other.bank.path = shutil.copytree(self.bank.path, path)
        other.draw, other._monkeypatch = Random(seed), monkeypatch
        return other

    def take_step(self):
        [step] = self.draw.choices(list(self.STEPS), list(self.STEPS.values()))
        print(f"-- {step}")
        getattr(self, step)()

    def deliver(self):
        """The next date's quotes, book and P&L; mostly its night follows."""
        if self._days == len(DATES):
            return
        self._write_next_date()
        if self.draw.random() < 0.6:
            self.run()

    def correct(self):
        """Change a value, in its own file or, where that is possible, in a new one."""
        weights = [1 + 2 * path.startswith("curves") for path in self._inbox]
        [path] = self.draw.choices(list(self._inbox), weights)
        delivery = self._inbox[path]
        day, name = key = self.draw.choice(list(delivery.values))
        is_own_file = self.draw.random() < 0.5
        if delivery.folder == "curves/UST":
            if not is_own_file and self.draw.random() < 0.4:
                key = self.draw.choice(CORRECTABLE), name
            value = round(usual_rate(*key) + self.draw.uniform(-0.1, 0.1), 4)
        elif delivery.folder == "pnl":
            value = self._amount()
        else:
            is_own_file, value = True, round(delivery.values[key] * self.draw.uniform(0.5, 2))
            if delivery.folder == "limits":
                key = self.draw.choice((day, *DATES[1:])), name
        if is_own_file:
            self._write(path, delivery._replace(values=delivery.values | {key: value}))
        else:
            new = f"{delivery.folder}/mended-{self._letters()}.csv"
            self._write(new, Delivery(delivery.folder, {key: value}))

    def resend(self):
        """Send any earlier delivery again, under its own name or another."""
        (path, _), delivery = self.draw.choice(list(self._known.items()))
        if self.draw.random() < 0.5:
            # Bytes that the file has had all along may be taken for a mere touch.
            self._write(path, delivery, is_awaited=self._inbox[path] != delivery)
        else:
            copy = f"{path.removesuffix('.csv')} copy {self._letters()}.csv"
            self._write(copy, delivery, is_awaited=not delivery.is_positions)

    def withdraw(self):
        before = self.files_in_force()
        if before:
            path, _ = self.draw.choice(before)
            last = max(place for place, (other, _) in enumerate(before) if other == path)
            self._command("withdraw", f"inbox/{path}")
            assert self.files_in_force() == before[:last] + before[last + 1 :]
            self._withdrawn.add(before[last][1].text())
            self._awaited.clear()

    def run(self):
        self._load_with("run")

    def recompute(self):
        flags = [flag for flag in ("--restate", "--keep-settings") if self.draw.random() < 0.4]
        self._load_with("recompute", *flags)

    def sign_off(self):
        if dates := self.bank.rows("SELECT as_of FROM store.current_runs ORDER BY as_of"):
            self._command("sign-off", self.draw.choice(dates)[0], "--by", self._letters())
            signed = self._signatures()
            assert len(signed) == len(self._signed) + 1
            self._signed = signed

    def back_up(self):
        self._command("backup", backup := self.bank.path.with_name(f"{self._letters()}.zip"))
        older = shutil.copytree(self.bank.path / ".zinsrisk", backup.with_suffix(".store"))
        self._backups.append((backup, older, self._signed, self.files_in_force()))

    def restore(self):
        """Go back to a backup. Later signatures are then only in the history that is set aside."""
        if not self._backups:
            return self.back_up()
        backup, _, self._signed, in_force = self.draw.choice(self._backups)
        (aside := self.bank.path.with_name(f"aside-{self._letters()}")).mkdir()
        assert self.bank("restore", backup).status == 1 or self.files_in_force() == in_force
        for name in _STORE_AND_HISTORY:
            (self.bank.path / name).rename(aside / name)
        self._command("restore", backup)
        assert self.files_in_force() == in_force
        self._awaited.clear()
        return None

    def copy_older_store(self):
        """Put an older store in place by hand, try to publish it, and undo the mistake."""
        newer = [of for of in self._backups if self._signed.keys() - of[2].keys()]
        if newer:
            own, aside = self.bank.path / ".zinsrisk", self.bank.path.with_name("newer")
            own.rename(aside)
            shutil.copytree(self.draw.choice(newer)[1], own)
            assert "older than history.duckdb" in self.bank("close", "A", "--from", DATES[0]).err
            shutil.rmtree(own)
            aside.rename(own)
            self._check_records()

    def change_settings(self):
        self.decay = self.draw.choice((0.9, 0.95, 0.99))
        (self.bank.path / "zinsrisk.toml").write_text(SETTINGS.format(decay=self.decay))

    def set_clock_back(self):
        before = warehouse.utc_now
        self._monkeypatch.setattr(warehouse, "utc_now", lambda: before() - timedelta(hours=5))

    def bring_up_to_date(self):
        """Compute what is outdated, and then the dates that are missing or had other settings."""
        self._load_with("recompute")
        current = "FROM runs WHERE is_current"
        for _ in range(2):  # Restating one date can flag a later one, whose backtest it changes.
            if self.bank.value(f"SELECT bool_or(is_outdated) {current}"):
                self._load_with("recompute", "--restate")
        assert not self.bank.value(f"SELECT bool_or(is_outdated) {current}")
        settings = SETTINGS.format(decay=self.decay)
        if self.bank.value(f"SELECT count(*) {current} AND settings = ?", settings) < self._days:
            self._load_with("backfill", "--from", DATES[0], "--to", DATES[-1], "--restate")

    def signed_runs(self):
        return sorted({run_id for run_id, _ in self._signed})

    def files_in_force(self):
        """Path and delivery of each loaded version that counts, in order, but for the history."""
        query = """SELECT path[7:], sha256 FROM store.files
            WHERE status = 'loaded' AND file_id > 1 ORDER BY file_id"""
        return [(path, self._known[path, sha256]) for path, sha256 in self.bank.rows(query)]

    def _amount(self):
        return round(self.draw.gauss(0, 4000), 2)

    def _letters(self):
        """A new name without digits, which could be read as a date."""
        return "".join(chr(ord("a") + int(digit)) for digit in str(next(self._names)))

    def _write_next_date(self):
        day, draw = DATES[self._days], self.draw
        quotes = {(day, tenor): usual_rate(day, tenor) for tenor in TENORS}
        self._write(f"curves/UST/{day}.csv", Delivery("curves/UST", quotes))
        # So few notionals that two dates often have the same bytes.
        book = {(day, "A"): draw.choice((1e6, 1.4e6))}
        if draw.random() < 0.7:
            self._write(f"positions/book-{day}.csv", Delivery("positions", book, True))
        else:
            self._write("positions/feed.csv", Delivery("positions", book))
        self._write(f"pnl/{day}.csv", Delivery("pnl", {(day, "A"): self._amount()}))
        if not self._days:
            self._write("positions/still/book.csv", Delivery("positions/still", {(day, "B"): 2e6}))
            self._write("limits/limits.csv", Delivery("limits", {(day, "A"): 5000.0}))
        self._days += 1

    def _write(self, path, delivery, is_awaited=True):
        print(f"   {path}: {delivery.values}")
        content = self.bank.write(path, delivery.text()).read_bytes()
        self._known[path, hashlib.sha256(content).hexdigest()] = self._inbox[path] = delivery
        self._awaited.pop(path, None)
        self._awaited[path] = delivery, is_awaited and delivery.text() not in self._withdrawn

    def _command(self, *arguments, statuses=(0,)):
        print("   zinsrisk", *arguments)
        result = self.bank(*arguments)
        assert result.status in statuses, result
        self._check_records(may_restate="--restate" in arguments)
        return result

    def _load_with(self, *arguments):
        result = self._command(*arguments, statuses=(0, 1, 3))
        assert result.status != 1 or any(
            cause in result.err for cause in ("no positions", "no date", "has no quotes")
        ), result
        self._check_deliveries()
        # Desk B never trades, whatever is corrected and whichever dates are computed again.
        traded = """SELECT max(abs(position_change)) FROM desk_changes
            WHERE desk = 'B' AND measure <> 'pv' AND is_complete"""
        assert self.bank.value(traded) in (None, approx(0, abs=1e-6))

    def _check_deliveries(self):
        """Each new file is in force, unless a still newer one has replaced its values."""
        in_force, awaited = self.files_in_force(), list(self._awaited.items())
        for place, (path, (delivery, is_awaited)) in enumerate(awaited):
            later = [(other, of) for other, (of, _) in awaited[place + 1 :]]
            if is_awaited and delivery.folder in ("curves/UST", "pnl"):
                replaced = latest_values(later, delivery.folder)
                values = {key: of for key, of in delivery.values.items() if key not in replaced}
                assert values.items() <= latest_values(in_force, delivery.folder).items(), path
            elif is_awaited:
                assert delivery in [of for _, of in in_force], path
        self._awaited.clear()

    def _signatures(self):
        return {(row[0], row[1]): row[2:] for row in self.bank.rows(_SIGNED_FIGURES)}

    def _check_records(self, may_restate=False):
        """No signed run is lost, changed or silently replaced, and no run id has two meanings."""
        now = self._signatures()
        for signature, (figures, was_current) in self._signed.items():
            assert now[signature][0] == figures
            assert now[signature][1] == was_current or (was_current and may_restate)
        self._signed = {signature: now[signature] for signature in self._signed}
        for run_id, *run in self.bank.rows("SELECT run_id, as_of, computed_at FROM store.runs"):
            assert self._runs.setdefault(run_id, run) == run
