import base64
import json
import zlib


def ask(player, until, seen=0, have=0, rate=100):
    """What the browser sends while it plays."""
    state = {"run": player.id, "order": player.orders, "playing": True, "number": 1}
    player.hear(state | {"until": until, "seen": seen, "have": have, "rate": rate})


def shots(player):
    packed = [base64.b64decode(batch["packed"]) for batch in player.film.batches]
    return [shot for each in packed for shot in json.loads(zlib.decompress(each))]
