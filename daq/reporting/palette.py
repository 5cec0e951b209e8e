"""The colours of a report."""

INK, MUTED, RULE, WASH, ACCENT = "#1c2430", "#5a6574", "#d5dae1", "#f3f5f8", "#17558f"
RED, GOLD = "#a8231b", "#f2b705"
TONES = {"good": ("#1b6e3c", "#e8f4ec"), "bad": (RED, "#fbeae8"), "warn": ("#8a5a00", "#fdf3dc")}
SERIES = (ACCENT, "#d1620a", "#1b8a5a", "#a83a8c", "#3aa0d8", "#8a6d1d", "#444444")
