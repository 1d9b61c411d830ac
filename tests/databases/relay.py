"""`relay.py PORT LIMIT` prints a loopback port that leads to PORT, for LIMIT bytes of answers.

It is a process of its own because ADBC lets no other thread run while it connects.
"""

import socket
import sys
from contextlib import suppress
from threading import Thread


def pump(source, sink, room):
    with suppress(OSError):
        while room > 0 and (data := source.recv(min(room, 65_536))):
            sink.sendall(data)
            room -= len(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


if __name__ == "__main__":
    port, limit = map(int, sys.argv[1:])
    with socket.create_server(("127.0.0.1", 0)) as door:
        print(door.getsockname()[1], flush=True)
        while True:
            client, behind = door.accept()[0], socket.create_connection(("127.0.0.1", port))
            Thread(target=pump, args=(client, behind, 2**40)).start()
            Thread(target=pump, args=(behind, client, limit)).start()
