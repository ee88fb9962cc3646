"""A command for WASI 0.3, whose `run` is async and awaits the clock."""

from wit_world.imports import monotonic_clock


class Run:
    async def run(self) -> None:
        await monotonic_clock.wait_for(1_000_000)
        print("waited", flush=True)
