"""`streamoracle serve` on New York, asked over loopback by aiohttp's client in another process.

The server is the real one, with two routes added to compare with: /empty does nothing, and /json
decodes a batch and encodes a reply of the same size, without asking the oracle.
"""

from __future__ import annotations

import asyncio
import json
import multiprocessing
import statistics
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any

import aiohttp
import msgspec
import numpy as np
import psutil
from aiohttp import web

import streamoracle
from benchmarks.harness import best_seconds, public_graph, report, run_cli, scratch
from streamoracle.compute.threads import available_threads
from streamoracle.server import connections, memory
from streamoracle.server.process import serve
from streamoracle.server.routes import CLAIM
from streamoracle.server.service import Service
from streamoracle.server.transfer import read_body
from streamoracle.server.versions import Watcher
from tests.broker.base import HOST, free_port
from tests.server.helpers import HALF_A_HEADER, Client, post, stalled

CONNECTIONS, REQUESTS, SWAPS, PAIRS = 32, 100_000, 20, 100_000
STALLED = 200  # clients of each kind
WORKING_MB = 200  # for each of up to four long requests, as docs/serving.md states
PATIENCE = 400  # seconds for the whole measurement


def run_server(file: Path, port: int, batch_reply: dict[str, Any]) -> None:
    async def empty(_: web.Request) -> web.Response:
        return web.Response()

    async def only_json(request: web.Request) -> web.Response:
        msgspec.json.decode(await read_body(request, request[CLAIM]))
        return web.Response(body=msgspec.json.encode(batch_reply))

    service = Service(Watcher(str(file)))
    service.app.add_routes([web.get("/empty", empty), web.post("/json", only_json)])
    serve(service, HOST, port)


class Load:
    """Random pairs, their answers in each version, and the measurements."""

    def __init__(self, versions: list[Path], served: Path) -> None:
        self.versions, self.served = versions, served
        oracles = [streamoracle.load(each) for each in versions]
        self.ids = [oracle.info["id"] for oracle in oracles]
        pairs = np.random.default_rng(0).integers(1, len(oracles[0]) + 1, (2, PAIRS))
        self.batch = {"sources": pairs[0].tolist(), "targets": pairs[1].tolist()}
        self.queries = [f"?source={source}&target={target}" for source, target in pairs.T]
        self.replies = {}
        for version, oracle in zip(self.ids, oracles, strict=True):
            lower, upper = (each.astype(int).tolist() for each in oracle.intervals(*pairs))
            self.replies[version] = {"distances": upper, "lower_bounds": lower, "version": version}
        self.oracle_seconds = best_seconds(lambda: oracles[0].intervals(*pairs))

    async def measure(self, port: int, server: psutil.Process) -> None:
        async with aiohttp.ClientSession(f"http://{HOST}:{port}") as self.session:
            while await self._version() is None:
                assert server.status() != psutil.STATUS_ZOMBIE, "the server has ended"
                await asyncio.sleep(0.1)
            await asyncio.to_thread(self._stalled_clients, Client(port), server)
            await self._single_queries(server)
            await self._batches()
            await self._beside_long_requests()
            await self._swaps()

    async def _version(self) -> str | None:
        with suppress(aiohttp.ClientConnectionError):
            async with self.session.get("/health") as response:
                return (await response.json()).get("version")
        return None

    async def _ask(self, path: str, body: bytes | None = None) -> bytes:
        async with self.session.request("POST" if body else "GET", path, data=body) as response:
            response.raise_for_status()
            return await response.read()

    def _stalled_clients(self, client: Client, server: psutil.Process) -> None:
        """Half stop in their headers, and half ask for the largest matrix and never read it."""

        def own_memory() -> int:  # without the mapped oracle, which the system can take back
            used = server.memory_info()
            return int(used.rss - getattr(used, "shared", 0))

        def dropped() -> list[float]:
            return [client.metric("stalled_clients_total", part=p) for p in ("headers", "reply")]

        def refused() -> float:
            return client.metric("requests_total", route="/matrix", status="503") or 0

        matrix = post("/matrix", {name: labels[:2000] for name, labels in self.batch.items()})
        small = {name: labels[:100] for name, labels in self.batch.items()}
        before, started, waits, wrong = own_memory(), time.perf_counter(), [], 0
        peak, held, expected = before, 0.0, self.replies[self.ids[0]]["distances"][:100]
        with ExitStack() as clients:
            for start in [HALF_A_HEADER, matrix] * STALLED:
                clients.enter_context(stalled(client.port, start))
            while sum(dropped()) + refused() < 2 * STALLED:
                assert time.perf_counter() - started < 6 * connections.STALL_SECONDS
                asked = time.perf_counter()
                wrong += client.ask("/distances", small).json.get("distances") != expected
                waits.append(time.perf_counter() - asked)
                peak, held = max(peak, own_memory()), max(held, client.metric("bytes_in_flight"))
                time.sleep(0.01)
        bound = memory.MAX_BYTES / 1e6
        working = bound + min(available_threads(), 4) * WORKING_MB
        report(f"{2 * STALLED} stalled clients: all gone after, s", time.perf_counter() - started)
        report("  refused with 503", refused())
        report("  the most bytes in flight, MB", held / 1e6, at_most=bound)
        report("  the growth of the server's memory, MB", (peak - before) / 1e6, at_most=working)
        report(f"  of {len(waits):,} small batches beside them, unanswered", wrong, at_most=0)
        report("  their median, ms", statistics.median(waits) * 1e3)
        report("  their longest, ms", max(waits) * 1e3)

    async def _single_queries(self, server: psutil.Process) -> None:
        """The client is slower than the server, so compare the server's processor time as well."""
        requests, best = 5000, {"/empty": np.full(2, np.inf), "/distance": np.full(2, np.inf)}

        def clocks() -> Any:
            return np.array([time.perf_counter(), sum(server.cpu_times()[:2])])

        async def ask_all(route: str, queries: Any) -> None:
            for query in queries:
                await self._ask(route + query)

        for first in range(0, 5 * requests, requests):
            for route in best:
                queries, started = iter(self.queries[first : first + requests]), clocks()
                await asyncio.gather(*(ask_all(route, queries) for _ in range(CONNECTIONS)))
                best[route] = np.minimum(best[route], clocks() - started)
        by_clock, by_processor = best["/empty"] / best["/distance"]
        report("single queries a second", requests / best["/distance"][0])
        report("  their rate / an empty route's", by_clock, at_least=0.5)
        report("  the server's processor time for one, µs", best["/distance"][1] / requests * 1e6)
        report("  an empty route's processor time / theirs", by_processor, at_least=0.5)

    async def _batches(self) -> None:
        body, reply = json.dumps(self.batch).encode(), self.replies[self.ids[0]]
        assert json.loads(await self._ask("/distances", body)) == reply

        async def round_trip(route: str, codec: tuple[Any, Any]) -> None:
            encode, decode = codec
            decode(await self._ask(route, encode(self.batch)))

        stock = (lambda value: json.dumps(value).encode()), json.loads
        whole = await _best(lambda: round_trip("/distances", stock))
        its_json = best_seconds(lambda: json.loads(json.dumps([self.batch, reply])), 9)
        report(f"a batch of {PAIRS:,} pairs, from lists to lists, ms", whole * 1e3)
        report("  of which in the oracle, ms", self.oracle_seconds * 1e3)
        report("  / `json` writing and reading its request and reply", whole / its_json, at_most=2)
        for name, codec in ("json", stock), ("msgspec", (msgspec.json.encode, msgspec.json.decode)):
            times = [
                await _best(lambda route=route, codec=codec: round_trip(route, codec))
                for route in ("/distances", "/json")
            ]
            what = f"  / a route that does only the JSON, with `{name}` in the client"
            report(what, times[0] / times[1], at_most=2)

    async def _beside_long_requests(self) -> None:
        sources, targets = self.batch.values()
        for what, path, question in [
            ("2,000 × 2,000 matrices", "/matrix", {k: v[:2000] for k, v in self.batch.items()}),
            ("batches of 500,000", "/distances", {"sources": sources * 5, "targets": targets * 5}),
            ("paths", "/path" + self.queries[0], None),
        ]:
            body = question and msgspec.json.encode(question)
            end, waits = time.perf_counter() + 3, []

            async def keep_busy(path: str = path, body: Any = body, end: float = end) -> None:
                while time.perf_counter() < end:
                    await self._ask(path, body)

            busy = asyncio.gather(keep_busy(), keep_busy())
            while not busy.done():
                query = "/distance" + self.queries[len(waits)]
                waits.append(await _best(lambda query=query: self._ask(query), repeats=1))
                await asyncio.sleep(0.005)
            await busy
            report(f"a single query beside {what}: median, ms", statistics.median(waits) * 1e3)
            report("  99th percentile, ms", np.percentile(waits, 99) * 1e3)

    async def _swaps(self) -> None:
        numbers, outcomes, delays = count(), [], []

        async def swap() -> None:
            for turn in range(1, SWAPS + 1):
                while len(outcomes) < turn * REQUESTS // (SWAPS + 2):
                    await asyncio.sleep(0.01)
                started = time.perf_counter()
                link = self.served.with_suffix(".next")
                link.hardlink_to(self.versions[turn % 2])
                link.replace(self.served)
                while await self._version() != self.ids[turn % 2]:
                    await asyncio.sleep(0.01)
                delays.append(time.perf_counter() - started)

        async def ask() -> None:
            while (number := next(numbers)) < REQUESTS or len(delays) < SWAPS:
                try:
                    reply = json.loads(await self._ask("/distance" + self.queries[number % PAIRS]))
                    expected = self.replies[reply["version"]]["distances"][number % PAIRS]
                    outcomes.append(reply["distance"] == expected)
                except aiohttp.ClientError:
                    outcomes.append(False)

        await asyncio.gather(swap(), *(ask() for _ in range(CONNECTIONS)))
        what = f"requests from {CONNECTIONS} connections during {len(delays)} swaps"
        report(what, len(outcomes), at_least=REQUESTS)
        report("  errors, or answers not of the version named", outcomes.count(False), at_most=0)
        report("  from replacing the file to its answers: median, s", statistics.median(delays))


async def _best(action: Callable[[], Awaitable[object]], repeats: int = 9) -> float:
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        await action()
        timings.append(time.perf_counter() - started)
    return min(timings)


def main() -> None:
    if (graph := public_graph("USA-road-d.NY.gr.gz")) is None:
        return
    with scratch() as folder:
        versions = [folder / f"{seed}.oracle" for seed in range(2)]
        for seed, version in enumerate(versions):
            run_cli("replay", graph, "-o", version, "--seed", seed, "--paths")
        (served := folder / "served.oracle").hardlink_to(versions[0])
        report("the oracle, MB", served.stat().st_size / 1e6)
        load, port = Load(versions, served), free_port()
        arguments = served, port, load.replies[load.ids[0]]
        server = multiprocessing.get_context("spawn").Process(target=run_server, args=arguments)
        server.start()
        try:
            asyncio.run(asyncio.wait_for(load.measure(port, psutil.Process(server.pid)), PATIENCE))
        finally:
            server.terminate()
            server.join()


if __name__ == "__main__":
    main()
