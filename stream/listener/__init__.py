"""Takes HL7 over MLLP, and acknowledges each message once Kafka has it.

The way in is `server.listen`. `framing` and `acknowledgement` are the protocol, and do no I/O.
`access` decides who may connect, `relay` puts a message on the events topic, and `metrics` counts.
"""
