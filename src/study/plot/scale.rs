//! An axis's range and ticks.

use super::Axis;

/// Linear values are held within this, so that differences between them are finite.
const HUGE: f64 = 1e300;
/// The most steps between ticks along an axis. Powers of ten have shorter labels than other numbers.
const STEPS: f64 = 8.0;
const DECADE_STEPS: f64 = 10.0;

/// Maps values to positions: 0 at the start of the axis and 1 at its end.
pub(super) struct Scale {
    log: bool,
    /// The ends; on a logarithmic axis, their exponents.
    low: f64,
    high: f64,
    /// Whether all values are whole numbers, such as rounds, which need no ticks between them.
    whole: bool,
}

impl Scale {
    pub fn fit(axis: &Axis, values: &mut dyn Iterator<Item = f64>) -> Self {
        let mut scale = Self { log: axis.log, low: f64::INFINITY, high: f64::NEG_INFINITY, whole: true };
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for value in values.filter(|&value| value.is_finite() && (value > 0.0 || !axis.log)) {
            let value = value.max(axis.limits.0).min(axis.limits.1);
            (least, most) = (least.min(value), most.max(value));
            scale.whole &= value.fract() == 0.0;
        }
        let (low, high) = scale.transform(least).zip(scale.transform(most)).unwrap_or((0.0, 1.0));
        let size = if axis.log { 1.0 } else { low.abs().max(high.abs()) };
        let margin = if high - low > (1e-9 * size).max(1.0 / HUGE) {
            0.03 * (high - low)
        } else if size > 1.0 / HUGE {
            0.5 * size
        } else {
            1.0
        };
        (scale.low, scale.high) = (low - margin, high + margin);
        scale
    }

    fn transform(&self, value: f64) -> Option<f64> {
        let value = if self.log { libm::log10(value) } else { value };
        value.is_finite().then(|| value.clamp(-HUGE, HUGE))
    }

    /// Where a value is, which may be beyond the ends, if it has a place at all.
    pub fn position(&self, value: f64) -> Option<f64> {
        self.transform(value).map(|value| self.fraction(value))
    }

    fn fraction(&self, transformed: f64) -> f64 {
        ((transformed - self.low) / (self.high - self.low)).clamp(-1e6, 1e6)
    }

    /// Positions and their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        if !self.log {
            return self.labelled(round_values(self.low, self.high, STEPS, self.whole));
        }
        let decades = round_values(self.low, self.high, DECADE_STEPS, true);
        if decades.len() >= 3 {
            return decades
                .into_iter()
                .map(|power| (self.fraction(power), power_of_ten(power as i32)))
                .collect();
        }
        let powers = self.low.floor() as i32..=self.high.ceil() as i32;
        let ticks = self.labelled(powers.flat_map(|power| [1, 2, 5].map(|m| decimal(m, power))).collect());
        if ticks.len() >= 3 {
            return ticks;
        }
        let [low, high] = [self.low, self.high].map(|power| libm::exp10(power).clamp(1.0 / HUGE, HUGE));
        self.labelled(round_values(low, high, STEPS, self.whole))
    }

    fn labelled(&self, values: Vec<f64>) -> Vec<(f64, String)> {
        let placed = values.into_iter().filter_map(|value| Some((self.position(value)?, value)));
        let placed: Vec<_> = placed.filter(|(position, _)| (0.0..=1.0).contains(position)).collect();
        let plain = placed.iter().all(|&(_, value)| value == 0.0 || (1e-4..1e6).contains(&value.abs()));
        let label = |value: f64| {
            let text = if plain || value == 0.0 { value.to_string() } else { format!("{value:e}") };
            let text = match text.split_once('e').map(|(digits, power)| (digits, power.parse())) {
                Some((digits, Ok(power))) => format!("{digits}×{}", power_of_ten(power)),
                _ => text,
            };
            text.replace('-', "−")
        };
        placed.into_iter().map(|(position, value)| (position, label(value))).collect()
    }
}

/// The multiples in a range of a step that is 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64, steps: f64, whole: bool) -> Vec<f64> {
    if high <= low {
        return Vec::new();
    }
    let least = ((high - low) / steps).max(f64::from(whole));
    let power = libm::log10(least).floor() as i32;
    let multiple = [1, 2, 5].into_iter().find(|&multiple| decimal(multiple, power) >= least).unwrap_or(10);
    let step = decimal(multiple, power);
    let counts = (low / step).ceil() as i64..=(high / step).floor() as i64;
    counts.map(|count| decimal(count * multiple, power)).collect()
}

/// The number nearest to `digits` × 10^`power`, which therefore prints as just that.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(power.to_string().chars().map(raise)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> String {
        let ticks = Scale::fit(&axis, &mut values.iter().copied()).ticks();
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        let (linear, log) = (|| Axis::linear(""), || Axis::log(""));
        assert_eq!(labels(linear(), &[0.0, 3.0]), "0 1 2 3");
        assert_eq!(labels(linear(), &[-0.1, 0.35]), "−0.1 0 0.1 0.2 0.3");
        assert_eq!(labels(linear(), &[0.0, 4e6]), "0 1×10⁶ 2×10⁶ 3×10⁶ 4×10⁶");
        assert_eq!(labels(log(), &[1.0, 0.0, -5.0, 1e-10]), "10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
        assert_eq!(labels(log(), &[4.0, 64.0]), "5 10 20 50");
        assert_eq!(labels(log(), &[3.0, 6.0]), "3 4 5 6");
        assert_eq!(labels(log().within(0.0, 100.0), &[0.1, 1e200]), "10⁻¹ 10⁰ 10¹ 10²");
    }
}
