"""What lies between the daemon and a broker: a slow path, or a broker with other habits."""

import asyncio
import threading
from contextlib import contextmanager, suppress

from tests.support.processes import free_port


class Path:
    def __init__(self, broker_port):
        self.url, self._broker_port = f"mqtt://127.0.0.1:{(port := free_port())}", broker_port
        self.port, self.round_trip_s, self.is_stalled = port, 0, False
        self.rewrite = lambda piece: piece
        """Of what the broker sends."""

    async def serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._broker_port)
        await asyncio.gather(
            self._carry(reader, far_writer, lambda piece: piece),
            self._carry(far_reader, writer, lambda piece: self.rewrite(piece)),
        )

    async def _carry(self, reader, writer, rewrite):
        loop, on_the_way = asyncio.get_running_loop(), asyncio.Queue()

        async def send():
            with suppress(OSError):
                while piece := await reader.read(2**16):
                    on_the_way.put_nowait((loop.time() + self.round_trip_s / 2, rewrite(piece)))
            on_the_way.put_nowait(None)

        sending = asyncio.create_task(send())
        try:
            while arriving := await on_the_way.get():
                await asyncio.sleep(arriving[0] - loop.time())
                while self.is_stalled:
                    await asyncio.sleep(0.01)
                writer.write(arriving[1])
        finally:
            sending.cancel()
            writer.close()


@contextmanager
def path_to(broker):
    """The broker's url leads through it; its publishers go straight there."""
    path, listening, done = Path(broker.port), threading.Event(), threading.Event()

    async def serve():
        server = await asyncio.start_server(path.serve, "127.0.0.1", path.port)
        listening.set()
        await asyncio.to_thread(done.wait)
        server.close()

    thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
    thread.start()
    assert listening.wait(60)
    broker.url = path.url
    try:
        yield path
    finally:
        done.set()
        thread.join(60)
