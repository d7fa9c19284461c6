"""Look a bench over, without writing to it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from hil.errors import UnsafeError
from hil.safety.guard import Guard
from hil.safety.journal import Entry, Journal, find_journals, new_path
from hil.safety.limits import BenchSpec
from hil.values import Identity, Profile, Reading, Role
from hil.wiring import Connection, Devices


@dataclass(frozen=True)
class Survey:
    spec: BenchSpec
    devices: Devices
    identities: dict[Role, Identity]
    profile: Profile
    reading: Reading
    journals: Path | None

    @classmethod
    def of(cls, spec: BenchSpec, devices: Devices, journals: Path | None) -> "Survey":
        identities = {role: driver.connect() for role, driver in devices}
        return cls(spec, devices, identities, devices.charger.profile(), devices.charger.read(), journals)

    def leftovers(self) -> list[Journal]:
        devices = [(self.spec.connections[role], identity) for role, identity in self.identities.items()]
        return leftovers_of(find_journals(self.journals), devices) if self.journals else []

    def clear_to_arm(self) -> Guard:
        """Raises `UnsafeError` with the first reason not to."""
        leftovers = self.leftovers()
        for journal in leftovers:
            if not journal.lapses:
                raise UnsafeError(leftover_message(journal))
        if obstacle := self.devices.charger.obstacle():
            raise UnsafeError(f"{self.devices.charger.link.line.name}: {obstacle}")
        for role, instrument in self.devices.instruments.items():
            if not re.search(instrument.model.answers_to, self.identities[role].model, re.IGNORECASE):
                wired = self.spec.connections[role]
                raise UnsafeError(
                    f"{wired.port}: the {role} should be a {wired.kind}, but this is {self.identities[role].model}. "
                    "Correct its model or its port in the bench file."
                )
        reading = self.reading
        if leftovers and reading.stage == "external":  # our own control, from a run that was killed
            reading = replace(reading, stage="idle")
        return Guard(self.spec, self.profile, reading)

    def new_journal(self) -> Journal:
        """It takes the place of any that holds only remote control."""
        entries = {role: Entry(self.spec.connections[role], identity) for role, identity in self.identities.items()}
        for old in self.leftovers():
            entries["controller"].live = True
            return Journal(entries, old.path)
        return Journal(entries, self.journals and new_path(self.journals, entries["controller"].connection.kind))


def leftovers_of(journals: list[Journal], devices: list[tuple[Connection, Identity]]) -> list[Journal]:
    """Journals that name any of these devices."""
    return [
        journal
        for journal in journals
        if any(entry.is_of(*device) for entry in journal.entries.values() for device in devices)
    ]


def leftover_message(journal: Journal) -> str:
    entry = journal.entries["controller"]
    return (
        f"{journal.path}: a run of {journal.started} on {entry.identity.model} did not finish, so outputs may be on "
        f"and settings changed. Undo it with: {restore_command(entry.connection)}"
    )


def restore_command(connection: Connection) -> str:
    options = {"--address": connection.address, "--baud": connection.baud}
    more = "".join(f" {name} {value}" for name, value in options.items() if value)
    return f"sunloop hil restore --device {connection.kind} --port {connection.port}{more}"
