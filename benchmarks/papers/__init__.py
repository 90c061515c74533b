"""The papers' tables, reproduced beside the printed values."""
