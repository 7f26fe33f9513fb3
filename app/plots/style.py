"""Colours and axis names."""

# After Okabe & Ito's palette for colour-blind readers, and legible on white and on black.
BLUE, ORANGE, GREEN, PINK, GREY = "#3b8fd6", "#e08a00", "#00a67a", "#d066a6", "#8b929e"
# These stand out from every colour of the images' map.
ON_DARK, TRUE_ON_DARK = "#7fe9ff", "#8dff9e"
# Black at zero, like the images beside it.
DIVERGING = ("#cfe9ff", BLUE, "#000000", ORANGE, "#ffe9c2")

TIME, PHASE = "Time (s)", "Pulse phase (turns)"
DELAY, RATE, DOPPLER = "Delay τ (ms)", "Delay rate τ̇ (µs/day)", "Doppler f_D (mHz)"
POWER = "log₁₀ |W|² / peak"
