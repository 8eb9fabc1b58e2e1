use mp_io::{Plot, Slice};

use crate::samples::{everything, fraction, levels, plane, problem};

fn has_texts(svg: &str, texts: &[&str]) {
    texts.iter().for_each(|text| assert!(svg.contains(&format!(">{text}</text>")), "no {text}"));
    assert!(!svg.contains("NaN") && !svg.contains("inf,"));
}

#[test]
fn a_map_names_its_axes_and_explains_every_status() {
    let svg = Plot::regions(&Slice::new(&everything())).unwrap().to_svg();
    has_texts(
        &svg,
        &["s", "θ", "2 regions", "infeasible", "unbounded", "unresolved", "outside the set"],
    );
    assert!(svg.contains("all &lt;&amp;&gt;"));
}

#[test]
fn a_curved_region_has_its_true_area() {
    let solution = everything();
    let slice = Slice::new(&solution).range("s", -1.0, 1.0).unwrap().range("θ", -1.0, 1.0).unwrap();
    let svg = Plot::regions(&slice).unwrap().to_svg();
    let outline = svg
        .lines()
        .find(|line| line.contains("#a9cbe8"))
        .unwrap()
        .split(['M', 'Z'])
        .nth(1)
        .unwrap();
    let numbers: Vec<f64> = outline.split([' ', ',']).map(|word| word.parse().unwrap()).collect();
    let twice: f64 = numbers.windows(4).step_by(2).map(|p| p[0] * p[3] - p[1] * p[2]).sum();
    // Half of the unit disc, in a window of area 4 and of 480 by 380 pixels.
    assert!((twice.abs() / 2.0 / (480.0 * 380.0) - std::f64::consts::PI / 8.0).abs() < 1e-3);
}

#[test]
fn one_parameter_gives_curves_with_dots_for_thin_regions() {
    has_texts(
        &Plot::variables(&Slice::new(&fraction()), &["x"]).unwrap().to_svg(),
        &["t", "x", "unbounded", "thin region"],
    );
    let solution = plane();
    has_texts(
        &Plot::objective(&Slice::new(&solution).fix("a", -2.0).unwrap()).unwrap().to_svg(),
        &["a = −2", "é"],
    );
}

#[test]
fn heat_maps_fronts_and_paths_are_drawn() {
    let heat = Plot::objective(&Slice::new(&plane())).unwrap();
    has_texts(&heat.to_svg(), &["a", "é", "objective", "20"]);
    assert!(heat.to_png().unwrap().starts_with(b"\x89PNG"));
    let several =
        problem("variables.x = {}\nparameters.r = {}\nobjectives = { risk = 'x', loss = '-x' }");
    let front = Plot::front(&several, &[0.5], [&[0.0, 1.0][..], &[1.0, 0.0]]).unwrap().to_svg();
    has_texts(&front, &["risk", "loss", "Pareto front", "r = 0.5"]);
    let points = [(0.0, &[0.0][..], &[1.0][..]), (1.0, &[1.0], &[1.0])];
    has_texts(
        &Plot::path(fraction().problem(), points, &[0.5], &[1.0]).unwrap().to_svg(),
        &["arc length", "x", "t", "change of active set", "jump"],
    );
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let (kept, solution) = (levels(), everything());
    assert!(Plot::objective(&Slice::new(&kept)).is_err());
    assert!(Plot::regions(&Slice::new(&kept).fix("w", 0.5).unwrap()).is_err());
    assert!(Plot::regions(&Slice::new(&solution).fix("s", 5.0).unwrap()).is_err());
    assert!(Plot::variables(&Slice::new(&solution), &["x", "open"]).is_err());
}
