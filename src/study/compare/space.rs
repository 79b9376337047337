//! What a search moves.

use crate::method::Parameter;
use crate::{Method, Parameters, Penalty, Result, Settings};

/// The parameters of one method. A *place* has, for each, the power of 2 by which it differs from the automatic one.
pub(super) struct Space<'a> {
    automatic: &'a Settings,
    start: Parameters,
    /// `None` for DRUID.
    of_program: Option<Vec<Parameter>>,
}

impl<'a> Space<'a> {
    pub fn new(automatic: &'a Settings, start: Parameters) -> Result<Self> {
        let of_program =
            start.penalty.is_none().then(|| automatic.options.searched_parameters()).transpose()?;
        Ok(Self { automatic, start, of_program })
    }

    /// DRUID has μ_z, any μ_θ, and ε where that is all agents' step size.
    pub fn axes(&self) -> usize {
        match (&self.of_program, self.start.penalty) {
            (Some(parameters), _) => parameters.len(),
            (None, Some(Penalty::Scalar)) if self.automatic.options.method == Method::Gradient => 3,
            (None, _) => 1 + usize::from(self.start.mu_theta.is_some()),
        }
    }

    /// Moves a place to a whole number of gossip steps, so that no trial is spent on the same number twice.
    pub fn snap(&self, place: &mut [f64]) {
        let axis =
            self.of_program.iter().flatten().position(|&parameter| parameter == Parameter::GossipSteps);
        if let Some((axis, start)) = axis.zip(self.start.get(Parameter::GossipSteps)) {
            place[axis] = (Parameter::GossipSteps.nearest_allowed(start * place[axis].exp2()) / start).log2();
        }
    }

    /// A program's parameters still follow from each other, as their automatic rule has it.
    pub fn moved(&self, place: &[f64]) -> Settings {
        let scaled = |value: Option<f64>, exponent: f64| value.map(|value| value * exponent.exp2());
        let (mut settings, start) = (self.automatic.clone(), &self.start);
        let options = &mut settings.options;
        if let Some(parameters) = &self.of_program {
            for (&parameter, &exponent) in parameters.iter().zip(place) {
                options.search_factors[parameter] = scaled(Some(1.0), exponent);
            }
            return settings;
        }
        // Parameters given by hand would otherwise select the published variant.
        (options.penalty, options.anchor, options.relaxation) =
            (start.penalty, start.anchor, start.relaxation);
        options.mu_z = scaled(start.mu_z, place[0]);
        options.mu_theta = place.get(1).and_then(|own| scaled(start.mu_theta, place[0] + own));
        options.epsilon = place.get(2).and_then(|&own| scaled(start.epsilon, own));
        settings
    }

    /// The settings that repeat the trial at this place, in which the run had these `parameters`.
    pub fn by_hand(&self, place: &[f64], parameters: &Parameters) -> Settings {
        let Some(searched) = &self.of_program else { return self.moved(place) };
        let mut settings = self.automatic.clone();
        for &parameter in searched {
            parameters.get(parameter).into_iter().for_each(|value| settings.options.set(parameter, value));
        }
        settings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parameter_of_a_baseline_has_an_axis_of_its_own() {
        use Method::{Choco, Dgd, Esom, Lead, NetworkDane, Opapc};
        let graph = crate::Topology::Ring.generate(30, 0).unwrap();
        let problem = crate::Problem::new(crate::Synthetic::new(8, 3).generate(30).unwrap());
        let used = |settings: &Settings| crate::solve(&problem, &graph, settings).unwrap().parameters;
        for (method, axes) in [(Dgd, 1), (Esom(1), 1), (Choco, 2), (Lead, 3), (NetworkDane, 2), (Opapc, 4)] {
            let automatic = Settings::default().method(method).rounds(0);
            let space = Space::new(&automatic, used(&automatic)).unwrap();
            assert_eq!(space.axes(), axes, "{method}");
            for (axis, &parameter) in space.of_program.iter().flatten().enumerate() {
                let place: Vec<f64> = (0..axes).map(|other| if other == axis { -1.0 } else { 0.0 }).collect();
                let expected = space.start.get(parameter).map(|start| parameter.nearest_allowed(start / 2.0));
                assert_eq!(used(&space.moved(&place)).get(parameter), expected, "{method}, {parameter:?}");
            }
        }
    }
}
