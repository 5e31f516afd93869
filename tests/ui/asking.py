import base64
import json
import zlib


def ask(player, until, seen=0, have=0, rate=100):
    """What the browser sends while it plays."""
    state = {"run": player.id, "command": player.commands, "playing": True, "number": 1}
    player.receive(state | {"until": until, "seen": seen, "have": have, "rate": rate})


def updates(player):
    packed = [base64.b64decode(batch["packed"]) for batch in player.stream.batches]
    return [update for each in packed for update in json.loads(zlib.decompress(each))]
