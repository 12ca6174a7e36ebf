//! Who looks: each channel is one detector, with its line of sight and its field.

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Channel {
    pub name: String,
    /// The field angles α and β of its centre.
    pub angles_deg: [f64; 2],
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Channels {
    /// There is at least one.
    pub list: Vec<Channel>,
    /// The full widths of each one's own field.
    pub field_deg: [f64; 2],
}

impl Channels {
    /// Centred on the axis and numbered from 1, with x changing fastest.
    pub fn grid(count: [usize; 2], pitch_deg: [f64; 2], field_deg: [f64; 2]) -> Self {
        let detector = |index: usize| {
            let place = [index % count[0], index / count[0]];
            let angle = |k: usize| (place[k] as f64 - (count[k] - 1) as f64 / 2.0) * pitch_deg[k];
            Channel { name: (index + 1).to_string(), angles_deg: [0, 1].map(angle) }
        };
        Self { list: (0..count[0] * count[1]).map(detector).collect(), field_deg }
    }

    /// The field angles at the corners of every detector's field, or at its centre if it has none.
    pub fn corners(&self) -> impl Iterator<Item = [f64; 2]> {
        let [width, height] = self.field_deg;
        let count = if self.field_deg == [0.0; 2] { 1 } else { 4 };
        self.list.iter().flat_map(move |&Channel { angles_deg: [x, y], .. }| {
            let sides =
                [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]].into_iter().take(count);
            sides.map(move |[right, up]| [x + right * width, y + up * height])
        })
    }
}
