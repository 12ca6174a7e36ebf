//! Two ellipses: their common area, common points and relation.

use super::closed_form::ClosedForm;
use super::frame::{UnitCircleFrame, numbers};
use super::{Ellipse, Point, bracketed};

/// How two ellipses lie. Ellipses that only touch are apart, or one inside the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    /// They share no area.
    Apart,
    /// The first lies within the second.
    FirstInsideSecond,
    /// The second lies within the first.
    SecondInsideFirst,
    /// They are the same set of points, to rounding.
    Identical,
    /// Their boundaries cross, two or four times.
    Crossing,
}

/// What two boundaries do at a common point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Contact {
    /// One passes through the other.
    Crossing,
    /// They meet and stay on their own sides. A gap or overlap of about 2e-14 of the larger
    /// ellipse's size, which rounding could have made, counts as a touch.
    Touch,
}

/// A point on both boundaries.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CommonPoint {
    /// Where it is.
    pub position: Point,
    /// Whether the boundaries cross or touch there.
    pub contact: Contact,
}

/// The answer of [`Ellipse::overlap`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Overlap {
    pub(super) area: f64,
    pub(super) relation: Relation,
    points: [CommonPoint; 4],
    count: usize,
}

impl Overlap {
    /// The area that is inside both ellipses.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// How the ellipses lie. The first is the one whose method was called.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The zero to four common points, in no particular order. Identical ellipses list none.
    pub fn points(&self) -> &[CommonPoint] {
        &self.points[..self.count]
    }

    pub(super) fn without_points(relation: Relation, area: f64) -> Self {
        let unused = CommonPoint { position: Point::default(), contact: Contact::Touch };
        Self { area, relation, points: [unused; 4], count: 0 }
    }

    pub(super) fn push(&mut self, point: CommonPoint) {
        self.points[self.count] = point;
        self.count += 1;
    }
}

impl Ellipse {
    /// The area inside both ellipses, their common points, and how they lie.
    ///
    /// The common points are roots of a quartic, found in closed form by Ferrari's method, and the
    /// area follows from Gauss–Green. Where a check shows that rounding could matter (touches,
    /// twins, needles), bracketed roots take over.
    ///
    /// The area is good to 1e-12 of the smaller ellipse's. When the shortest of the four semi-axes
    /// is under a hundredth of the longest, it is good to 1e-14 times their ratio, which is about
    /// what rounding the inputs does to it.
    ///
    /// ```
    /// use sunjitter::geometry::{Contact, Ellipse, Point, Relation};
    ///
    /// let ellipse = Ellipse::new(Point::new(0.0, 0.0), 2.0, 1.0, 0.0)?;
    /// let circle = Ellipse::circle(Point::new(0.0, 0.0), 1.0)?;
    /// let overlap = ellipse.overlap(&circle);
    /// assert_eq!(overlap.relation(), Relation::SecondInsideFirst);
    /// assert_eq!(overlap.area(), circle.area());
    /// assert_eq!(overlap.points().len(), 2);
    /// assert_eq!(overlap.points()[0].contact, Contact::Touch);
    /// # Ok::<(), sunjitter::geometry::ShapeError>(())
    /// ```
    pub fn overlap(&self, other: &Self) -> Overlap {
        let swapped = self.comes_after(other);
        let (large, small) = if swapped { (other, self) } else { (self, other) };
        let frame = UnitCircleFrame::new(numbers(large), numbers(small));
        let mut overlap = overlap_in(&frame);
        overlap.area *= small.area();
        for point in &mut overlap.points[..overlap.count] {
            point.position = frame.restore(point.position, large);
        }
        if swapped && overlap.relation == Relation::SecondInsideFirst {
            overlap.relation = Relation::FirstInsideSecond;
        }
        overlap
    }

    /// The area of [`Self::overlap`], to rounding, and sooner. For many pairs,
    /// [`overlap_areas`](super::overlap_areas) is quicker still.
    pub fn overlap_area(&self, other: &Self) -> f64 {
        let (large, small) =
            std::hint::select_unpredictable(self.comes_after(other), (other, self), (self, other));
        let frame = UnitCircleFrame::new(numbers(large), numbers(small));
        let share = match frame.far_outside_and_inside() {
            (true, _) => 0.0,
            (_, true) => 1.0,
            _ => {
                let solution = ClosedForm::new(&frame);
                if solution.trusted { solution.share() } else { bracketed::overlap(&frame).area }
            }
        };
        share * small.area()
    }

    /// Orders ellipses by falling area. Ties are broken, so a pair's order never changes a bit.
    #[inline]
    pub(super) fn comes_after(&self, other: &Self) -> bool {
        let (own, others) = (self.a * self.b, other.a * other.b);
        if own == others { numbers(self) < numbers(other) } else { own < others }
    }
}

/// The overlap in `frame`, with its area as a share of the smaller ellipse's.
fn overlap_in(frame: &UnitCircleFrame<f64>) -> Overlap {
    let (relation, share, (crossings, count)) = match frame.far_outside_and_inside() {
        (true, _) => (Relation::Apart, 0.0, Default::default()),
        (_, true) => (Relation::SecondInsideFirst, 1.0, Default::default()),
        _ => {
            let solution = ClosedForm::new(frame);
            let Some(crossings) = solution.clear_crossings(frame) else {
                return bracketed::overlap(frame);
            };
            let share = solution.share();
            let relation = match crossings.1 {
                0 if share == 0.0 => Relation::Apart,
                0 => Relation::SecondInsideFirst,
                _ => Relation::Crossing,
            };
            (relation, share, crossings)
        }
    };
    let mut overlap = Overlap::without_points(relation, share);
    for &position in &crossings[..count] {
        overlap.push(CommonPoint { position, contact: Contact::Crossing });
    }
    overlap
}
