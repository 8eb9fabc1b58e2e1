//! Pictures of solutions as SVG and PNG, with no system library or font.

mod chart;
mod contour;
mod line;
mod map;
mod palette;
mod png;
mod scene;
mod series;
mod slice;
mod svg;

use std::path::Path;

use mp_core::Problem;
use scene::Scene;
pub use slice::Slice;
use slice::{Quantity, Window};

use crate::{Error, Result, names, write_file};

/// A finished picture.
///
/// ```
/// # use mp_core::{AffineLaw, Cell, Guarantee, Region, Solution};
/// use mp_io::{Plot, Slice};
///
/// # let problem = mp_io::from_toml("minimize = '(x - t)^2'\nvariables.x = {}\nparameters.t = { min = 0, max = 1 }")?;
/// # let region = Region::optimal(Cell::default(), AffineLaw::new(vec![1.0, 0.0]));
/// # let solution = Solution::builder(&problem, "closed form", Guarantee::Exact).regions(vec![region]).build()?;
/// let plot = Plot::variables(&Slice::new(&solution), &["x"])?;
/// assert!(plot.to_svg().contains(">t</text>"));
/// # Ok::<(), mp_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Plot(Scene);

impl Plot {
    /// The regions: a map over two parameters, or bands under the objective's curve over one.
    pub fn regions(slice: &Slice<'_>) -> Result<Self> {
        let window = Window::new(slice)?;
        let solution = window.solution;
        let curve =
            if solution.has_whole_laws() { Quantity::Objective } else { Quantity::Output(0) };
        Ok(Self(match window.axes.len() {
            1 => line::draw(&window, &[curve], true),
            _ => map::regions(&window),
        }))
    }

    /// The objective: a curve over one parameter, or a heat map over two.
    pub fn objective(slice: &Slice<'_>) -> Result<Self> {
        let window = Window::new(slice)?;
        if !window.solution.has_whole_laws() {
            return Err(Error::input(
                "the solution keeps only some variables, so it has no objective to draw",
            ));
        }
        Self::quantities(&window, &[Quantity::Objective])
    }

    /// Curves of these variables over one parameter, or a heat map of one variable over two.
    pub fn variables(slice: &Slice<'_>, shown: &[impl AsRef<str>]) -> Result<Self> {
        let window = Window::new(slice)?;
        let known = names::outputs(window.solution);
        let find = |name: &str| names::require("variable", name, &known).map(Quantity::Output);
        let quantities =
            shown.iter().map(|name| find(name.as_ref())).collect::<Result<Vec<_>>>()?;
        Self::quantities(&window, &quantities)
    }

    fn quantities(window: &Window<'_>, quantities: &[Quantity]) -> Result<Self> {
        match (window.axes.len(), quantities) {
            (1, [_, ..]) => Ok(Self(line::draw(window, quantities, false))),
            (_, [quantity]) => Ok(Self(map::heat(window, *quantity))),
            _ => Err(Error::input(
                "a heat map shows exactly one variable: fix all parameters but one to see several",
            )),
        }
    }

    /// A Pareto front, from the values of the named objectives of `problem` at each point. The
    /// first two are the axes, and a third is the colour. The title lists `fixed`, the values of
    /// the parameters that are not preferences.
    pub fn front<'a>(
        problem: &Problem,
        fixed: &[f64],
        points: impl IntoIterator<Item = &'a [f64]>,
    ) -> Result<Self> {
        let (points, count): (Vec<_>, _) =
            (points.into_iter().collect(), problem.objectives().len());
        if count < 2 || points.is_empty() || points.iter().any(|point| point.len() != count) {
            return Err(Error::input(
                "a Pareto front needs two or more named objectives, and a point with a value for each",
            ));
        }
        Ok(Self(series::front(problem, fixed, &points)))
    }

    /// The variables and parameters of `problem` along a traced path. Each point is its arc length,
    /// its parameters and its variables. The active set changes at the arc lengths `changes`, and a
    /// new branch starts at each of `jumps`.
    pub fn path<'a>(
        problem: &Problem,
        points: impl IntoIterator<Item = (f64, &'a [f64], &'a [f64])>,
        changes: &[f64],
        jumps: &[f64],
    ) -> Result<Self> {
        let points: Vec<_> = points.into_iter().collect();
        let sizes = (problem.parameters().len(), problem.variables().len());
        if points.is_empty()
            || points.iter().any(|(_, parameters, x)| (parameters.len(), x.len()) != sizes)
        {
            return Err(Error::input(
                "a path needs a point with a value for each parameter and variable",
            ));
        }
        Ok(Self(series::path(problem, &points, changes, jumps)))
    }

    /// The picture as vector graphics, in which text stays text.
    pub fn to_svg(&self) -> String {
        svg::write(&self.0)
    }

    /// The picture as the bytes of a PNG file, at three times the size of the SVG.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        png::write(&self.0).ok_or_else(|| Error::input("the picture is too large to draw"))
    }

    /// Writes the picture in the format that `path` ends in: `.svg` or `.png`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let ending = path.as_ref().extension().map(|ending| ending.to_ascii_lowercase());
        let bytes = match ending.as_ref().and_then(|ending| ending.to_str()) {
            Some("svg") => self.to_svg().into_bytes(),
            Some("png") => self.to_png()?,
            _ => {
                return Err(
                    Error::input("a picture's name must end in `.svg` or `.png`").in_file(path)
                );
            }
        };
        write_file(path, |writer| writer.write_all(&bytes))
    }
}
