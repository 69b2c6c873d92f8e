"""The asyncio client behind blocking calls, so that one suite of tests runs on both clients."""

import asyncio
import contextlib
import inspect
import threading

import traceless


class Awaited:
    """Stands for an asyncio object. Each use of it runs on its loop, and is waited for."""

    def __init__(self, target, loop):
        self._target, self._loop = target, loop

    def _call(self, function, *arguments, **options):
        async def call():
            result = function(*arguments, **options)
            return await result if inspect.isawaitable(result) else result

        result = asyncio.run_coroutine_threadsafe(call(), self._loop).result()
        is_async = type(result).__module__ == "traceless.aio" or inspect.isasyncgen(result)
        return Awaited(result, self._loop) if is_async else result

    def __getattr__(self, name):
        member = getattr(self._target, name)
        if not callable(member):
            return member
        return lambda *arguments, **options: self._call(member, *arguments, **options)

    def __repr__(self):
        return repr(self._target)

    def __iter__(self):
        rows = self._call(aiter, self._target)

        async def some():
            """One trip to the loop for each row would be slow, so a long loop reads ahead."""
            found = []
            while len(found) <= given // 64:
                if (row := await anext(rows._target, self)) is self:
                    break
                found.append(row)
            return found

        given = 0
        while found := self._call(some):
            yield from found
            given += len(found)

    def __next__(self):
        try:
            return self._call(anext, self._target)
        except StopAsyncIteration:
            raise StopIteration from None

    def __enter__(self):
        return self._call(self._target.__aenter__)

    def __exit__(self, *error):
        self._call(self._target.__aexit__, *error)


@contextlib.contextmanager
def running_loop():
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    yield loop
    loop.call_soon_threadsafe(loop.stop)
    thread.join()


def connect(loop, address, **options):
    return Awaited(traceless.aio, loop).connect(address, **options)
