"""`info URL`: the published oracle, how far it is behind its topic, and any run in progress."""

from __future__ import annotations

from typing import Any

import click

from streamoracle.cli.options import print_json
from streamoracle.cli.render.summary import oracle_facts, print_facts, print_ledger
from streamoracle.engines.kafka.stream.coverage import held_back_notice, spans_from_json
from streamoracle.live.subscription import published_info


def report_topic(url: str, kafka_config: str | None, as_json: bool) -> None:
    info = published_info(url, kafka_config)
    if as_json:
        print_json(info)
    elif "lag" not in info:
        print_facts([("oracle", "none is published yet"), *_run_facts(info["run"])])
    else:
        print_facts([*oracle_facts(info, url), *_coverage_facts(info), *_run_facts(info["run"])])
        click.echo()
        print_ledger(info["ledger"])


def _coverage_facts(info: dict[str, Any]) -> list[tuple[str, str]]:
    spans = (
        f"partition {partition} from {start:,} to {stop:,}"
        for partition, (start, stop) in info["kafka"]["offsets"].items()
    )
    behind = f"{info['lag']:,} offsets are not covered yet" if info["lag"] else "0: up to date"
    if held := spans_from_json(info["held_back"]):
        behind = f"{behind if info['lag'] else 0}, but {held_back_notice(held)}"
    if info["lost"]:
        behind = f"out of date: {info['lost']}" + (f"; {behind}" if info["lag"] else "")
    return [("offsets", ", ".join(spans)), ("lag", behind)]


def _run_facts(run: dict[str, Any] | None) -> list[tuple[str, str]]:
    if run is None:
        return []
    state = "in progress"
    if run["state"] == "silent":
        state = f"silent for {run['silent_seconds']:,.0f} s (if it has died, use `run --resume`)"
    work = f"{run.get('activity', 'starting')}, after {run.get('passes', 0):,} passes"
    return [("run", f"{state}: {work}; process {run['process']} on {run['host']}")]
