"""A prompt for the MicroPython that runs on the host, which has no raw REPL: a line of JSON each way."""

import json
import sys

scope: dict[str, object] = {}
while line := sys.stdin.readline():
    code, is_expression = json.loads(line)
    print(repr((eval if is_expression else exec)(code, scope)))
