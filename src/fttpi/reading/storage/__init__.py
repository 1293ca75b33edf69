"""The stored formats: strict JSON values. `docs/api.md` describes each version."""
