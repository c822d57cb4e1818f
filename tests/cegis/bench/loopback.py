"""python loopback.py scheduler | worker ADDRESS | bench ...: Dask, kept to 127.0.0.1."""

import asyncio
import sys

from distributed import Scheduler, Worker
from distributed.comm.inproc import global_manager

from cegis.cli import main

HOST = "127.0.0.1"
LOCAL = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}


def refuse_other_hosts(event, arguments):
    is_socket = event in ("socket.bind", "socket.connect", "socket.sendto")
    if is_socket and isinstance(arguments[1], tuple) and arguments[1][0] != HOST:
        raise SystemExit(f"refused: {event} to {arguments[1]}")


async def serve(node):
    async with node() as server:
        print(server.address, flush=True)
        await server.finished()


if __name__ == "__main__":
    sys.addaudithook(refuse_other_hosts)
    global_manager._ip = HOST  # Or Dask would find its address by a route to a public one.
    match sys.argv[1:]:
        case ["scheduler"]:
            asyncio.run(serve(lambda: Scheduler(**LOCAL)))
        case ["worker", address]:
            asyncio.run(serve(lambda: Worker(address, nthreads=1, **LOCAL)))
        case _:
            main()
