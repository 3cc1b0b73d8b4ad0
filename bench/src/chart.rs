//! Draws the ratios of speed that have a target as bars on a logarithmic scale, in SVG.

use crate::report::{Score, Target};

const WIDTH: f64 = 920.0;
/// The left and right ends of the scale.
const LEFT: f64 = 470.0;
const RIGHT: f64 = 860.0;
const TOP: f64 = 64.0;
const ROW: f64 = 24.0;

const STYLE: &str = "text{font:13px sans-serif;fill:#222}.peer{fill:#666}.met{fill:#7b4fc4}.missed{fill:#c9b8e6}\
    .grid{stroke:#ddd}.target{stroke:#222;stroke-width:2}";

pub fn draw(scores: &[Score]) -> String {
    let with_target = |score| match score {
        &Score { target: Target::Speed(target), .. } => Some((score, target)),
        _ => None,
    };
    let bars: Vec<_> = scores.iter().filter_map(with_target).collect();
    let figures = || bars.iter().flat_map(|&(score, target)| [score.ratio, target]);
    let (least, most) = (figures().fold(0.5, f64::min), figures().fold(10.0, f64::max));
    let x = |ratio: f64| (LEFT + (RIGHT - LEFT) * (ratio / least).ln() / (most / least).ln()).round();
    let bottom = TOP + ROW * bars.len() as f64;

    let mut parts = vec![
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {}">"#, bottom + 12.0),
        format!(r#"<style>{STYLE}</style><rect width="100%" height="100%" fill="white"/>"#),
        r#"<text x="12" y="24">Amethyst's speed over the peer's. A tick is the target, and a pale bar misses it.</text>"#
            .into(),
    ];
    for ratio in (0..6).flat_map(|power| [1.0, 3.0].map(|step| step * 10f64.powi(power))).filter(|&step| step <= most) {
        let (x, y) = (x(ratio), TOP - 8.0);
        parts.push(format!(r#"<path class="grid" d="M{x} {TOP}V{bottom}"/>"#));
        parts.push(format!(r#"<text x="{x}" y="{y}" text-anchor="middle">{ratio}x</text>"#));
    }
    for (index, &(score, target)) in bars.iter().enumerate() {
        let Score { work, peer, ratio, .. } = score;
        let (top, class) = (TOP + ROW * index as f64, if score.is_missed() { "missed" } else { "met" });
        let (start, end, tick, y) = (x(ratio.min(1.0)), x(ratio.max(1.0)), x(target), top + 16.0);
        parts.extend([
            format!(r#"<text x="12" y="{y}">{work} <tspan class="peer">against {peer}</tspan></text>"#),
            format!(r#"<path class="{class}" d="M{start} {}H{end}v16H{start}z"/>"#, top + 4.0),
            format!(r#"<path class="target" d="M{tick} {}v20"/>"#, top + 2.0),
            format!(r#"<text x="{}" y="{y}">{ratio:.1}x</text>"#, end.max(tick) + 6.0),
        ]);
    }
    parts.join("\n") + "\n</svg>\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_start_at_one_and_the_extremes_span_the_scale() {
        let score = |ratio, target| Score { work: "work".into(), peer: "peer".into(), target, ratio };
        let chart = draw(&[score(10.0, Target::Speed(5.0)), score(99.0, Target::None), score(0.1, Target::Speed(1.0))]);
        let bars: Vec<_> = chart.lines().filter(|line| line.ends_with(r#"z"/>"#)).collect();
        let expected =
            [r#"<path class="met" d="M665 68H860v16H665z"/>"#, r#"<path class="missed" d="M470 92H665v16H470z"/>"#];
        assert_eq!(bars, expected);
    }
}
