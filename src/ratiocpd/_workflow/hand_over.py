"""`python hand_over.py ADDRESS COMMAND...` has one of the workers at the address run a job.

If none answers, the command runs here. Every job pays for this file's imports, so they are the
interpreter's own modules.
"""

import _socket
import marshal
import os
import sys

if __name__ == "__main__":
    _, address, *command = sys.argv
    line = _socket.socket(_socket.AF_UNIX)
    try:
        line.connect(address)
    except OSError:
        os.execvp(command[0], command)
    line.sendall(marshal.dumps((command, os.getcwd(), dict(os.environ))))  # noqa: PTH109
    line.shutdown(_socket.SHUT_WR)
    status = line.recv(1)
    sys.exit(status[0] if status else 1)
