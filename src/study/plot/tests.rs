use super::scene::{Anchor, Shape, width};
use super::*;

fn decay(name: &str, rate: f64, rounds: u32) -> Series {
    Series::new(name, (0..rounds).map(|round| (f64::from(round), (-rate * f64::from(round)).exp())))
}

fn panel(series: impl IntoIterator<Item = Series>) -> Panel {
    series.into_iter().fold(Panel::new("title", Axis::linear("rounds"), Axis::log("distance")), Panel::series)
}

fn svg(figure: &Figure) -> String {
    String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap()
}

fn assert_on_the_page(figure: &Figure) {
    let scene = layout::compose(figure);
    for shape in &scene.shapes {
        let points = match shape {
            Shape::Line { points, .. } | Shape::Area { corners: points, .. } => points.clone(),
            Shape::Text(text) => {
                let ((x, y), length) = (text.at, width(&text.content, text.size));
                match text.anchor {
                    Anchor::Start => vec![(x, y), (x + length, y)],
                    Anchor::Middle => vec![(x - length / 2.0, y), (x + length / 2.0, y)],
                    Anchor::End => vec![(x - length, y), (x, y)],
                    Anchor::Upright => vec![(x, y - length / 2.0), (x, y + length / 2.0)],
                }
            }
        };
        let on_page =
            |(x, y): &(f64, f64)| (0.0..=scene.size.0).contains(x) && (0.0..=scene.size.1).contains(y);
        assert!(points.iter().all(on_page), "{shape:?} in {figure:?}");
    }
}

#[test]
fn the_format_follows_the_extension() {
    assert_eq!(Format::of("a/b.svg").unwrap(), Format::Svg);
    assert_eq!(Format::of("b.PNG").unwrap(), Format::Png);
    assert!(["b.pdf", "svg", ""].iter().all(|name| Format::of(name).is_err()));
}

#[test]
fn names_stay_text() {
    let text = svg(&Figure::new([panel([decay("<b>μ & ε</b>\u{1b}[0m", 0.1, 9)])]));
    assert!(text.contains("&lt;b&gt;μ &amp; ε&lt;/b&gt; [0m"));
    assert!(text.starts_with(r#"<svg width="500" height="400""#));
}

#[test]
fn a_name_has_one_colour_and_one_entry_in_the_legend() {
    let (a, b) = (|| decay("first", 0.1, 9), || decay("second", 0.2, 9));
    let text = svg(&Figure::new([panel([a(), b()]), panel([b(), a()])]));
    assert_eq!((text.matches("first").count(), text.matches("second").count()), (1, 1));
    // The first series is solid: one line in each panel, and one in the legend.
    assert_eq!(text.matches("#0072B2").count(), 3);
}

#[test]
fn a_png_shows_the_curve() {
    let file = Figure::new([panel([decay("", 0.1, 50)])]).render(Format::Png).unwrap();
    let picture = tiny_skia::Pixmap::decode_png(&file).unwrap();
    assert_eq!((picture.width(), picture.height()), (1000, 756));
    let blue: Vec<usize> =
        (0..1000 * 756).filter(|at| picture.data()[4 * at..][..4] == [0x00, 0x72, 0xb2, 0xff]).collect();
    // From the top left to the bottom right.
    assert!(blue.len() > 1000 && blue[0] % 1000 < 250 && blue[blue.len() - 1] % 1000 > 900);
}

#[test]
fn a_png_too_large_for_memory_is_refused() {
    let scene = scene::Scene { size: (1e7, 1e7), shapes: Vec::new() };
    assert!(matches!(png::render(&scene), Err(Error::TooLarge(message)) if message.contains("as SVG")));
}

#[test]
fn awkward_values_stay_on_the_page() {
    let values = [
        0.0,
        -1.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-8,
        5e-324,
        1e-300,
        f64::MAX,
        f64::MIN,
        f64::INFINITY,
        f64::NAN,
    ];
    for axis in [Axis::linear("x"), Axis::log("x"), Axis::log("x").within(2.0, -1.0)] {
        let mut panels = vec![Panel::new("", axis.clone(), axis.clone())];
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            let series = Series::new("s", [(a, a), (b, b)]).markers().band([(a, a, b), (b, a, b)]);
            let panel = panels[0].clone().series(series);
            assert_on_the_page(&Figure::new([panel.clone()]));
            panels.push(panel);
        }
        assert!(svg(&Figure::new(panels.clone())).contains("no values to show"));
        Figure::new(panels.into_iter().step_by(25)).render(Format::Png).unwrap();
    }
    Figure::new([]).columns(0).render(Format::Png).unwrap();
}

#[test]
fn long_and_many_names_stay_on_the_page() {
    let long = "a very long name ".repeat(20);
    let many = (0..30).map(|at| decay(&long[..at * at / 3], 0.1, 9));
    let panel = many.fold(Panel::new(&long, Axis::linear(&long), Axis::log(&long)), Panel::series);
    assert_on_the_page(&Figure::new([panel]).title(&long));
}

#[test]
fn a_long_series_makes_a_small_file() {
    let band = (0..300_000).map(|round| (f64::from(round), 0.1, 1.0));
    let figure = Figure::new([panel([decay("long", 1e-5, 300_000).markers().band(band)])]);
    assert!(svg(&figure).len() < 50_000);
}
