"""Where Bokeh puts an axis's ticks, and how it writes them."""

from typing import Any

from bokeh import models

# Under two decades Bokeh's own ticks are evenly spaced in value, and crowd at the high end.
_LOG_TICKS = """
const [low, high] = [cb_data.start, cb_data.end].map(Math.log10)
const decades = high - low
const steps = decades > 2.2 ? [1] : decades > 0.8 ? [1, 3] : [1, 1.5, 2, 3, 5, 7]
const every = Math.ceil(decades / 6) || 1
const ticks = []
for (let power = every * Math.floor(low / every); power <= high; power += every)
  ticks.push(...steps.map((step) => step * 10 ** power))
return ticks.filter((tick) => tick >= cb_data.start && tick <= cb_data.end)
"""
_LOG_LABEL = """
if (tick > 5e-4 && tick < 5e4) return String(+tick.toPrecision(3))
const [digits, power] = tick.toExponential(1).replace("+", "").split("e")
const raised = [...power].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return `${digits == 1 ? "" : `${+digits}×`}10${raised}`
"""


def log_axis() -> Any:
    ticker = models.CustomJSTicker(major_code=_LOG_TICKS)
    return models.LogAxis(ticker=ticker, formatter=models.CustomJSTickFormatter(code=_LOG_LABEL))


def tick_formatter(factor: float) -> Any:
    """Ticks of values that are ``factor`` times those plotted."""
    if factor == 1:
        return models.BasicTickFormatter()
    code = "return String(+(tick * factor).toPrecision(9)).replace('-', '−')"
    return models.CustomJSTickFormatter(args={"factor": factor}, code=code)
