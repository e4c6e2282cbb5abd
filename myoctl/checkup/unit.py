"""What systemd says of the service, and who may control it."""

import grp
import os
import pwd
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass

from myoctl.checkup.finding import Finding
from myoctl.checkup.port import Account

INSTALL = "`sudo tools/install-service --start`"
LOG = "`sudo journalctl -u myoctl -e`"
NO_PROGRAM, NO_SCHEDULER, NO_USER, NO_NAMESPACE = "203", "214", "217", "226"  # exit statuses


def _output(*command: str) -> str:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=30
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


@dataclass(frozen=True)
class Unit:
    properties: dict[str, str]

    @classmethod
    def read(cls) -> "Unit":
        """With no systemd, or none that answers, it has no properties."""
        properties: dict[str, str] = {}
        for line in _output("systemctl", "show", "myoctl.service").splitlines():
            key, _, value = line.partition("=")
            properties[key] = f"{properties.get(key, '')} {value}".strip()
        return cls(properties)

    def __getitem__(self, key: str) -> str:
        return self.properties.get(key, "")

    @property
    def is_installed(self) -> bool:
        return self["LoadState"] not in ("", "not-found")

    def account(self) -> Account | None:
        with suppress(KeyError):
            user = pwd.getpwnam(self["User"] or "root")
            gids = {grp.getgrnam(name).gr_gid for name in self["SupplementaryGroups"].split()}
            gids.update(os.getgrouplist(user.pw_name, user.pw_gid))
            return Account(user.pw_name, user.pw_uid, frozenset(gids))
        return None


def own_account() -> Account:
    name = str(os.geteuid())
    with suppress(KeyError):
        name = pwd.getpwuid(os.geteuid()).pw_name
    return Account(name, os.geteuid(), frozenset([os.getegid(), *os.getgroups()]))


def service(unit: Unit) -> Finding:
    state = unit["ActiveState"]
    if unit["LoadState"] == "masked":
        return Finding("service", "fail", "it is masked", "`sudo systemctl unmask myoctl`")
    if state == "failed" or unit["SubState"] == "auto-restart":
        return _failure(unit)
    if state == "activating":
        seen = f"it is starting. {unit['StatusText']}".rstrip(". ")
        return Finding("service", "fail", seen, f"Check again in a moment, and then see {LOG}.")
    if state not in ("active", "reloading"):
        return Finding("service", "fail", "it is stopped", "`sudo systemctl enable --now myoctl`")
    if unit["UnitFileState"] != "enabled":
        seen = "it runs, but will not start at boot"
        return Finding("service", "warn", seen, "`sudo systemctl enable myoctl`")
    if unit["NeedDaemonReload"] == "yes":
        remedy = "`sudo systemctl daemon-reload && sudo systemctl restart myoctl`"
        return Finding("service", "warn", "its unit has changed on disk", remedy)
    if (restarts := unit["NRestarts"]) not in ("", "0"):
        seen = f"it runs, after {restarts} unplanned restart{'s' * (restarts != '1')}"
        return Finding("service", "warn", seen, f"{LOG} says why.")
    return Finding("service", "ok", "it runs, and starts at boot")


def _failure(unit: Unit) -> Finding:
    status, edit = unit["ExecMainStatus"], "with `sudo systemctl edit myoctl`"
    if status == NO_SCHEDULER:
        seen = "it cannot start, since this kernel or container gives it no real-time share"
        remedy = f"Set CPUSchedulingPolicy=other and CPUSchedulingPriority=0 {edit}."
    elif status in (NO_USER, NO_NAMESPACE) and unit.account():
        seen = "it cannot start, since this kernel or container refuses its sandbox"
        remedy = f"Set PrivateUsers=no {edit}. If that is not enough, see {LOG}."
    elif status in (NO_PROGRAM, NO_USER):
        seen, remedy = "its program or its user is missing", INSTALL
    else:
        last = _output(
            "journalctl", "-u", "myoctl", "-b", "-qn1", "-p", "err", "-t", "myoctl", "-ocat"
        )
        why = last.strip().removeprefix("error: ")
        seen = f"it failed with status {status}" + (f". Its last error: {why}" if why else "")
        remedy = f"Mend what {LOG} names, and `sudo systemctl restart myoctl`."
    return Finding("service", "fail", seen, remedy)


def group(unit: Unit, me: Account) -> Finding:
    name = unit["Group"] or "myoctl"
    try:
        entry = grp.getgrnam(name)
    except KeyError:
        return Finding("group", "fail", f"there is no group {name}", INSTALL)
    if me.uid == 0 or entry.gr_gid in me.gids:
        return Finding("group", "ok", f"{me.name} may control the service")
    if me.name in entry.gr_mem:
        seen = f"{me.name} joined the group {name} after this login"
        return Finding("group", "fail", seen, f"Log in again, or run `newgrp {name}`.")
    remedy = f"`sudo usermod -aG {name} {shlex.quote(me.name)}`, and log in again."
    return Finding("group", "fail", f"{me.name} is not in the group {name}", remedy)
