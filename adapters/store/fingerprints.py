"""What a message is known by in the `heard` table. Databases keep these numbers, so the method never changes."""

from hashlib import blake2b


def fingerprint(topic: str, payload: str | bytes) -> int:
    """Of a topic and its payload as the journal holds it. It fits SQLite's integer."""
    content = payload.encode() if isinstance(payload, str) else payload
    digest = blake2b(topic.encode() + b"\0" + content, digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
