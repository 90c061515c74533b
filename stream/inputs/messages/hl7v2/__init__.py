"""Reads HL7 v2 ADT messages, thousands at a time. The way in is `adt.AdtReader`.

`block` finds the fields of many messages at once. It knows one standard form, into
which `tidy` first rewrites any message that is written otherwise. A `column` holds what it finds,
and `fields` takes a field apart. Only the fields that matter are ever copied, so a patient's name
is never looked at.
"""
