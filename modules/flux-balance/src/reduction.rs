//! Shrinking `S v = 0` without regard to bounds, by enzyme subsets (Pfeiffer et al. 1999).
//!
//! A metabolite that only one reaction changes blocks it, and one that only two change fixes the ratio of their fluxes.
//! That takes two thirds of the rows from a genome-scale network.

/// A sum this far below the size of its terms is 0.
const CANCELLATION: f64 = 1e-13;
/// The widest ratio between two fluxes of one subset. Beyond it the LP solver could not tell the smaller from 0.
const MAX_RATIO: f64 = 1e7;
/// Later passes find little, and what they leave is only more work for the LP solver.
const MAX_PASSES: usize = 20;

/// Positions with coefficients.
pub(crate) type Terms = Vec<(usize, f64)>;

pub(crate) struct Reduction {
    /// The columns of each subset, each with its flux for a unit of the subset's. The largest of those is ±1.
    pub(crate) subsets: Vec<Terms>,
    /// The balances that remain, over the subsets.
    pub(crate) rows: Vec<Terms>,
    /// The columns whose flux is 0.
    pub(crate) blocked: Vec<usize>,
}

/// A row over subsets. `places` has each column's subset and factor, unless it is blocked.
fn gathered(row: &Terms, places: &[Option<(usize, f64)>]) -> Terms {
    let placed = |&(column, coefficient): &(usize, f64)| places[column].map(|(subset, by)| (subset, by * coefficient));
    let mut terms: Terms = row.iter().filter_map(placed).collect();
    terms.sort_by_key(|term| term.0);
    let net = |same: &[(usize, f64)]| {
        let (sum, size) = same.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
        (f64::abs(sum) > CANCELLATION * size).then_some((same[0].0, sum))
    };
    terms.chunk_by(|a, b| a.0 == b.0).filter_map(net).collect()
}

struct Subsets {
    members: Vec<Vec<usize>>,
    /// The least and the greatest size of each subset's factors.
    ranges: Vec<[f64; 2]>,
    places: Vec<Option<(usize, f64)>>,
}

impl Subsets {
    /// Whether the row has been taken into the subsets, and so holds for any of their fluxes.
    fn absorb(&mut self, row: &Terms) -> bool {
        match gathered(row, &self.places)[..] {
            [] => {}
            [(subset, _)] => self.members[subset].drain(..).for_each(|column| self.places[column] = None),
            [a, b] => {
                let is_larger = self.members[a.0].len() >= self.members[b.0].len();
                let ((kept, own), (joining, other)) = if is_larger { (a, b) } else { (b, a) };
                let ratio = -own / other;
                let ([least, most], [low, high]) = (self.ranges[kept], self.ranges[joining].map(|x| x * ratio.abs()));
                let range = [least.min(low), most.max(high)];
                if range[1] > MAX_RATIO * range[0] {
                    return false;
                }
                self.ranges[kept] = range;
                for column in std::mem::take(&mut self.members[joining]) {
                    self.places[column] = self.places[column].map(|(_, factor)| (kept, factor * ratio));
                    self.members[kept].push(column);
                }
            }
            _ => return false,
        }
        true
    }
}

impl Reduction {
    pub(crate) fn new(mut rows: Vec<Terms>, columns: usize) -> Self {
        let mut found = Subsets {
            members: (0..columns).map(|column| vec![column]).collect(),
            ranges: vec![[1.0; 2]; columns],
            places: (0..columns).map(|column| Some((column, 1.0))).collect(),
        };
        for _ in 0..MAX_PASSES {
            let before = rows.len();
            rows.retain(|row| !found.absorb(row));
            if rows.len() == before {
                break;
            }
        }
        let (mut places, mut subsets) = (vec![None; columns], Vec::new());
        for (members, [_, most]) in found.members.iter().zip(found.ranges).filter(|(members, _)| !members.is_empty()) {
            let subset: Terms = members.iter().filter_map(|&one| Some((one, found.places[one]?.1 / most))).collect();
            subset.iter().for_each(|&(column, factor)| places[column] = Some((subsets.len(), factor)));
            subsets.push(subset);
        }
        let rows = rows.iter().map(|row| gathered(row, &places)).filter(|row| !row.is_empty()).collect();
        Self { subsets, rows, blocked: (0..columns).filter(|&column| places[column].is_none()).collect() }
    }
}
