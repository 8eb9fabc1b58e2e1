//! The functions of one argument that expressions may call.

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// The exponential.
    Exp,
    /// The natural logarithm.
    Log,
    /// The square root.
    Sqrt,
    /// The sine, in radians.
    Sin,
    /// The cosine, in radians.
    Cos,
    /// The absolute value.
    Abs,
    /// The derivative of [`Abs`](Self::Abs), taken as 0 at 0. Models may not call it.
    Sign,
}

impl Function {
    /// The functions that a model may call.
    pub const ALL: &[Self] = &[Self::Exp, Self::Log, Self::Sqrt, Self::Sin, Self::Cos, Self::Abs];

    /// The name in model files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Abs => "abs",
            Self::Sign => "sign",
        }
    }

    /// The value at `u`: NaN outside the function's domain.
    pub fn apply(self, u: f64) -> f64 {
        match self {
            Self::Exp => u.exp(),
            Self::Log => u.ln(),
            Self::Sqrt => u.sqrt(),
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Abs => u.abs(),
            Self::Sign if u == 0.0 => 0.0,
            Self::Sign => u.signum(),
        }
    }

    /// The first and second derivatives at `u`, given the value there.
    pub(crate) fn derivatives(self, u: f64, value: f64) -> (f64, f64) {
        match self {
            Self::Exp => (value, value),
            Self::Log => (1.0 / u, -1.0 / (u * u)),
            Self::Sqrt => (0.5 / value, -0.25 / (value * u)),
            Self::Sin => (u.cos(), -value),
            Self::Cos => (-u.sin(), -value),
            Self::Abs => (Self::Sign.apply(u), 0.0),
            Self::Sign => (0.0, 0.0),
        }
    }
}
