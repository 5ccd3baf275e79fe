"""Tell people: `agenda` decides what and when, `wording` and `chart` say it, and `sender` sends it."""
