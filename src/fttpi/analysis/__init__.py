"""The analyses explain an answer, or the lack of one. They return data, and `report/` finds the words."""
