"""The stated limits on input. Each is far above real use, and keeps one bad message from exhausting the daemon."""

LONGEST_NAME = 200
LARGEST_NUMBER = 1e12
LONGEST_DURATION_SECONDS = 10 * 366 * 86_400
LARGEST_PAYLOAD_BYTES = 1 << 20
DEEPEST_NESTING = 32
LARGEST_FILE_BYTES = 64 << 20
MOST_ORDERS = 20_000
MOST_MACHINES = 200
MOST_COLONIES = 256
