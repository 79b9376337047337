//! Minimises the quadratic model at a point, plus l1 or bounds, from products with the Hessian.
//!
//! Preconditioned conjugate gradients run on a *face*, on which each coordinate is pinned or keeps to an interval where
//! the regularizer is linear. The face shrinks when a step would leave it, and grows once the pinned coordinates
//! hold most of the residual. This is Dostál's method of proportioning and projections, with l1 as well as bounds.

use nalgebra::DVector;

use super::products::HessianProducts;
use crate::problem::Term;

/// A step that leaves the face is projected back and tried this many times, ever shorter by this factor.
const PROJECTION_TRIALS: i32 = 3;
const PROJECTION_SHRINKAGE: f64 = 0.3;

pub(super) struct Model<'a> {
    hessian: &'a HessianProducts<'a>,
    /// Without the ridge term, which is in the Hessian and the gradient.
    pub terms: Vec<Term>,
    /// The reciprocals of the Hessian's diagonal.
    pub preconditioner: DVector<f64>,
    centre: &'a DVector<f64>,
    gradient: &'a DVector<f64>,
    pub point: DVector<f64>,
    /// The gradient of the quadratic at `point`.
    pub slope: DVector<f64>,
}

/// The coordinates that may move, each with its interval and the regularizer's slope there.
struct Face {
    members: Vec<usize>,
    intervals: Vec<[f64; 2]>,
    kink_slopes: Vec<f64>,
    /// The other coordinates.
    pinned: Vec<usize>,
}

/// How the search of one face ends.
#[derive(PartialEq)]
enum Outcome {
    Finished,
    NeedsAnotherFace,
    NoWayDown,
}

/// Whether a search is over.
pub(super) type Finished<'f> = dyn FnMut(&Model<'_>) -> bool + 'f;

impl<'a> Model<'a> {
    /// It starts at `centre`, where the quadratic has this `gradient`, or as near as the bounds allow.
    pub fn new(
        hessian: &'a HessianProducts<'a>,
        centre: &'a DVector<f64>,
        gradient: &'a DVector<f64>,
    ) -> Self {
        let terms: Vec<Term> = hessian.objective.terms().into_iter().map(Term::without_ridge).collect();
        let point = DVector::from_fn(centre.len(), |j, _| centre[j].clamp(terms[j].lower, terms[j].upper));
        let preconditioner =
            hessian.diagonal.map(|entry| if entry.is_normal() { entry.recip() } else { 1.0 });
        let mut model =
            Self { hessian, terms, preconditioner, centre, gradient, point, slope: gradient.clone() };
        if model.point != *centre {
            model.recompute_slope();
        }
        model
    }

    /// Clears the rounding errors that its updates have gathered.
    pub fn recompute_slope(&mut self) {
        self.slope = self.gradient + self.hessian.times(&(&self.point - self.centre));
    }

    /// One entry of the shortest subgradient.
    #[inline]
    pub fn residual(&self, j: usize) -> f64 {
        let (Term { l1, lower, upper, .. }, t, slope) = (self.terms[j], self.point[j], self.slope[j]);
        let with_l1 = if t == 0.0 { slope - slope.clamp(-l1, l1) } else { slope + l1.copysign(t) };
        let is_blocked = (t <= lower && with_l1 > 0.0) || (t >= upper && with_l1 < 0.0);
        if is_blocked { 0.0 } else { with_l1 }
    }

    /// The squared length of some of its entries, in the preconditioner's norm.
    pub fn squared_residual(&self, coordinates: impl Iterator<Item = usize>) -> f64 {
        coordinates.map(|j| self.residual(j).powi(2) * self.preconditioner[j]).sum()
    }

    pub fn is_pinned(&self, j: usize) -> bool {
        self.terms[j].is_pinned_at(self.point[j])
    }

    /// Goes on until it is `finished`, and says whether it was. It is not if the model has no minimum, or if the
    /// Hessian has taken `most_sums`.
    pub fn minimise(&mut self, finished: &mut Finished<'_>, most_sums: usize) -> bool {
        let mut outcome = Outcome::NeedsAnotherFace;
        while outcome == Outcome::NeedsAnotherFace && self.hessian.sums_taken() < most_sums {
            outcome = self.search_face(&self.face(), finished, most_sums);
        }
        outcome == Outcome::Finished
    }

    fn face(&self) -> Face {
        let all = 0..self.point.len();
        let releases = self.squared_residual(all.clone().filter(|&j| self.is_pinned(j)))
            > self.squared_residual(all.clone().filter(|&j| !self.is_pinned(j)));
        let (members, pinned): (Vec<usize>, _) =
            all.partition(|&j| !self.is_pinned(j) || (releases && self.residual(j) != 0.0));
        let piece = |&j: &usize| {
            let Term { l1, lower, upper, .. } = self.terms[j];
            let side = if self.point[j] == 0.0 { -self.residual(j) } else { self.point[j] };
            match (l1 > 0.0, side > 0.0) {
                (false, _) => ([lower, upper], 0.0),
                (true, true) => ([0.0, upper], l1),
                (true, false) => ([lower, 0.0], -l1),
            }
        };
        let (intervals, kink_slopes) = members.iter().map(piece).unzip();
        Face { members, intervals, kink_slopes, pinned }
    }

    /// Conjugate gradients, for as long as the face serves.
    fn search_face(&mut self, face: &Face, finished: &mut Finished<'_>, most_sums: usize) -> Outcome {
        let (mut search, mut previous) = (DVector::zeros(self.point.len()), f64::INFINITY);
        loop {
            if finished(self) {
                return Outcome::Finished;
            }
            let on_face =
                || face.members.iter().zip(&face.kink_slopes).map(|(&j, kink)| (j, self.slope[j] + kink));
            let square: f64 = on_face().map(|(j, slope)| slope * slope * self.preconditioner[j]).sum();
            let is_first = previous.is_infinite();
            let is_outweighed = !is_first && self.squared_residual(face.pinned.iter().copied()) > square;
            if is_outweighed || self.hessian.sums_taken() >= most_sums {
                return Outcome::NeedsAnotherFace;
            }
            if !square.is_normal() {
                return if is_first { Outcome::NoWayDown } else { Outcome::NeedsAnotherFace };
            }
            on_face().for_each(|(j, slope)| {
                search[j] = square / previous * search[j] - slope * self.preconditioner[j]
            });
            previous = square;

            let image = self.hessian.times(&search);
            let curvature = search.dot(&image).max(0.0);
            let (length, room) = (square / curvature, self.room(face, &search));
            if length < room {
                self.point.axpy(length, &search, 1.0);
                self.slope.axpy(length, &image, 1.0);
                continue;
            }
            if !room.is_finite() {
                return Outcome::NoWayDown;
            }
            let fall_to_boundary = room * (square - 0.5 * room * curvature);
            if !self.try_projections(face, &search, [room, length], fall_to_boundary) {
                self.point = self.projected(face, &search, room);
                self.slope.axpy(room, &image, 1.0);
            }
            return Outcome::NeedsAnotherFace;
        }
    }

    /// How far a coordinate can go along a direction, and the end of its interval that it then meets.
    fn reach(&self, j: usize, [lower, upper]: [f64; 2], direction: f64) -> (f64, f64) {
        let end = if direction > 0.0 { upper } else { lower };
        (if direction == 0.0 { f64::INFINITY } else { ((end - self.point[j]) / direction).max(0.0) }, end)
    }

    /// The longest step along `search` that stays on the face.
    fn room(&self, face: &Face, search: &DVector<f64>) -> f64 {
        let reaches = face
            .members
            .iter()
            .zip(&face.intervals)
            .map(|(&j, &interval)| self.reach(j, interval, search[j]).0);
        reaches.fold(f64::INFINITY, f64::min)
    }

    /// Where a step of this length ends, if each coordinate stops at exactly the end of its interval.
    fn projected(&self, face: &Face, search: &DVector<f64>, length: f64) -> DVector<f64> {
        let mut point = self.point.clone();
        for (&j, &interval) in face.members.iter().zip(&face.intervals) {
            let (reach, end) = self.reach(j, interval, search[j]);
            point[j] = if reach <= length { end } else { point[j] + length * search[j] };
        }
        point
    }

    /// Takes a projected step between these lengths, if one lowers the model by more than `to_beat`. It can pin many
    /// coordinates at once.
    fn try_projections(
        &mut self,
        face: &Face,
        search: &DVector<f64>,
        [shortest, longest]: [f64; 2],
        to_beat: f64,
    ) -> bool {
        let lengths = (0..PROJECTION_TRIALS).map(|trial| longest * PROJECTION_SHRINKAGE.powi(trial));
        for length in lengths.take_while(|&length| length > shortest && length.is_finite()) {
            let point = self.projected(face, search, length);
            let step = &point - &self.point;
            let image = self.hessian.times(&step);
            let of_member = |(&j, kink): (&usize, &f64)| -step[j] * (self.slope[j] + kink + 0.5 * image[j]);
            if face.members.iter().zip(&face.kink_slopes).map(of_member).sum::<f64>() > to_beat {
                self.point = point;
                self.slope += image;
                return true;
            }
        }
        false
    }
}
