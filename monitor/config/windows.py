"""How far the broker may be from what we have stored, in messages. Each bound rests on the one before."""

# Packet ids come round after 65,535 messages. A receipt from the lap before would match a new message
# with the same payload, so receipts lapse after half a lap.
RECEIPTS_KEPT = 32_768

# Acknowledgements that the broker is not known to have read. After a crash it sends those messages
# again, and with one more batch they must all still have receipts.
MOST_UNCONFIRMED = RECEIPTS_KEPT // 2

# Messages that the broker may send ahead of our acknowledgements: our Receive Maximum in MQTT 5.
MOST_UNACKNOWLEDGED = MOST_UNCONFIRMED // 4
