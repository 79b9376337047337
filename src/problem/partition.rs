//! How the rows are dealt out to the agents.

use std::fmt;
use std::str::FromStr;

use rayon::prelude::*;

use super::Holdings;
use super::parse::parse_number;
use crate::limits::{MAX_ROWS, check_agents};
use crate::random::{Purpose, Random};
use crate::{Error, Result, huge_pages};

/// Which agent gets which rows. An agent may get none.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Partition {
    /// Equal runs of consecutive rows; the first (rows mod agents) agents get one more.
    #[default]
    Contiguous,
    /// Equal runs of the rows in a random order.
    Shuffled,
    /// Equal runs of the rows in ascending order of their targets.
    Sorted,
    /// Each class is spread over the agents in shares drawn from a Dirichlet distribution with
    /// this α: the smaller, the more the agents differ. A target with more than 32 values has its
    /// deciles for classes.
    Dirichlet(f64),
    /// Each row's agent, counted from 0.
    Owners(Vec<u32>),
}

impl Partition {
    /// Deals out the rows that have these targets.
    pub(crate) fn deal(&self, targets: &[f64], agents: usize, seed: u64) -> Result<Holdings> {
        self.validate()?;
        check_agents(agents)?;
        let rows = targets.len();
        if rows > MAX_ROWS {
            return Err(Error::TooLarge(format!("{rows} rows are too many; the limit is {MAX_ROWS}")));
        }
        let mut random = Random::new(seed, Purpose::Partition);
        let order = match self {
            Self::Contiguous => None,
            Self::Shuffled => Some(random.permutation(rows)),
            Self::Sorted => Some(by_target((0..rows as u32).collect(), targets)),
            Self::Dirichlet(alpha) => {
                return Ok(group(&dirichlet(targets, agents, *alpha, &mut random), agents));
            }
            Self::Owners(owners) => {
                return check_owners(owners, rows, agents).map(|()| group(owners, agents));
            }
        };
        let (each, left_over) = (rows / agents, rows % agents);
        let starts =
            (0..agents + 1).into_par_iter().map(|agent| (agent * each + agent.min(left_over)) as u32);
        Ok(Holdings { starts: huge_pages::collect(starts), order })
    }

    fn validate(&self) -> Result<()> {
        match self {
            Self::Dirichlet(alpha) if !(alpha.is_finite() && *alpha > 0.0) => {
                Err(Error::invalid(format!("dirichlet's α must be a positive number, not {alpha}")))
            }
            _ => Ok(()),
        }
    }
}

/// Sorts rows by their targets. Ties keep their order.
fn by_target(mut rows: Vec<u32>, targets: &[f64]) -> Vec<u32> {
    // Adding zero turns −0 into 0.
    rows.par_sort_by(|&a, &b| (targets[a as usize] + 0.0).total_cmp(&(targets[b as usize] + 0.0)));
    rows
}

/// Each row's agent.
fn dirichlet(targets: &[f64], agents: usize, alpha: f64, random: &mut Random) -> Vec<u32> {
    const MOST_CLASSES: usize = 32;
    const QUANTILES: usize = 10;
    // Beyond these the shares are the same to the last digit, and their logarithms could overflow.
    let alpha = alpha.clamp(1e-100, 1e100);
    let mut rows = by_target(random.permutation(targets.len()), targets);
    let classes = rows.chunk_by(|&a, &b| targets[a as usize] == targets[b as usize]);
    let mut sizes: Vec<usize> = classes.map(<[u32]>::len).take(MOST_CLASSES + 1).collect();
    if sizes.len() > MOST_CLASSES {
        sizes = (0..QUANTILES).map(|quantile| (rows.len() + quantile) / QUANTILES).collect();
    }

    let (mut owners, mut shares) = (vec![0; rows.len()], vec![0.0; agents]);
    let mut rest = rows.as_mut_slice();
    for size in sizes {
        let class;
        (class, rest) = rest.split_at_mut(size);
        random.shuffle(class);
        shares.fill_with(|| random.log_gamma(alpha));
        let largest = shares.iter().copied().fold(f64::MIN, f64::max);
        shares.iter_mut().for_each(|share| *share = libm::exp(*share - largest));
        // The rows lie evenly along the shares, from a random offset so that rounding favours no agent.
        let (spacing, offset) = (shares.iter().sum::<f64>() / size as f64, random.uniform());
        let (mut agent, mut end) = (0, shares[0]);
        for (at, &row) in class.iter().enumerate() {
            while (at as f64 + offset) * spacing > end && agent + 1 < agents {
                agent += 1;
                end += shares[agent];
            }
            owners[row as usize] = agent as u32;
        }
    }
    owners
}

fn check_owners(owners: &[u32], rows: usize, agents: usize) -> Result<()> {
    if owners.len() != rows {
        return Err(Error::invalid(format!("the partition has {} owners for {rows} rows", owners.len())));
    }
    match owners.iter().position(|&owner| owner as usize >= agents) {
        Some(row) => Err(Error::invalid(format!(
            "row {} belongs to agent {}, but the agents are numbered 0 to {}",
            row + 1,
            owners[row],
            agents - 1
        ))),
        None => Ok(()),
    }
}

/// Sorts the rows by owner, by counting.
fn group(owners: &[u32], agents: usize) -> Holdings {
    let mut starts = vec![0u32; agents + 1];
    owners.iter().for_each(|&owner| starts[owner as usize] += 1);
    (1..=agents).for_each(|agent| starts[agent] += starts[agent - 1]);
    // Filling from the back turns each agent's end into its start.
    let mut order = vec![0; owners.len()];
    for (row, &owner) in owners.iter().enumerate().rev() {
        starts[owner as usize] -= 1;
        order[starts[owner as usize] as usize] = row as u32;
    }
    Holdings { starts, order: Some(order) }
}

impl FromStr for Partition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let partition = match text.split_once(':') {
            None if text == "contiguous" => Self::Contiguous,
            None if text == "shuffled" => Self::Shuffled,
            None if text == "sorted" => Self::Sorted,
            Some(("dirichlet", alpha)) => Self::Dirichlet(parse_number(alpha, "dirichlet's α")?),
            _ => {
                return Err(Error::invalid(format!(
                    "unknown partition {text:?}; use contiguous, shuffled, sorted or dirichlet:α"
                )));
            }
        };
        partition.validate().map(|()| partition)
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Contiguous => f.write_str("contiguous"),
            Self::Shuffled => f.write_str("shuffled"),
            Self::Sorted => f.write_str("sorted"),
            Self::Dirichlet(alpha) => write!(f, "dirichlet:{alpha}"),
            Self::Owners(_) => f.write_str("owners"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hands(partition: &Partition, targets: &[f64], agents: usize, seed: u64) -> Vec<Vec<usize>> {
        let holdings = partition.deal(targets, agents, seed).unwrap();
        assert_eq!(holdings.agents(), agents);
        (0..agents)
            .map(|agent| holdings.slots_of(agent).map(|slot| holdings.row_in(slot)).collect())
            .collect()
    }

    #[test]
    fn every_row_is_dealt_once() {
        for spec in
            ["contiguous", "shuffled", "sorted", "dirichlet:0.5", "dirichlet:1e-320", "dirichlet:1e308"]
        {
            let partition: Partition = spec.parse().unwrap();
            assert_eq!(partition.to_string().parse::<Partition>().unwrap(), partition);
            for (rows, agents) in [(0, 3), (1, 1), (3, 7), (103, 10)] {
                let targets: Vec<f64> = (0..rows).map(|row| (row as f64).sin()).collect();
                let mut dealt = hands(&partition, &targets, agents, 0).concat();
                dealt.sort_unstable();
                assert!(dealt.into_iter().eq(0..rows), "{spec}");
            }
        }
    }

    #[test]
    fn rows_go_where_the_partition_says() {
        let targets = [3.0, 0.0, 2.0, -0.0, -1.0];
        let deal = |partition| hands(&partition, &targets, 3, 0);
        assert_eq!(deal(Partition::Contiguous), [vec![0, 1], vec![2, 3], vec![4]]);
        assert_eq!(deal(Partition::Sorted), [vec![4, 1], vec![3, 2], vec![0]]);
        assert_eq!(deal(Partition::Owners(vec![2, 0, 2, 2, 0])), [vec![1, 4], vec![], vec![0, 2, 3]]);
        let shuffle = |seed| hands(&Partition::Shuffled, &[0.0; 40], 3, seed);
        assert!(shuffle(1) == shuffle(1) && shuffle(1) != shuffle(2));
    }

    #[test]
    fn dirichlet_shares_vary_as_alpha_says() {
        let (rows, agents) = (200_000, 1000);
        let two_classes: Vec<f64> = (0..rows).map(|row| f64::from(row >= rows / 2)).collect();
        let continuous: Vec<f64> = (0..rows).map(|row| row as f64).collect();
        for (targets, class) in [(two_classes, rows / 2), (continuous, rows / 10)] {
            for alpha in [0.3, 5.0] {
                // An agent's share of a class, relative to an even one, has a variance of about 1/α.
                let squares =
                    hands(&Partition::Dirichlet(alpha), &targets, agents, 0).into_iter().map(|hand| {
                        let held = hand.iter().filter(|&&row| row < class).count();
                        ((held * agents) as f64 / class as f64 - 1.0).powi(2)
                    });
                let variance = squares.sum::<f64>() / agents as f64;
                assert!((variance * alpha - 1.0).abs() < 0.3, "α = {alpha}: {variance}");
            }
        }
    }

    #[test]
    fn bad_partitions_are_refused_with_their_cause() {
        let refusal = |partition: Partition| partition.deal(&[0.0; 2], 2, 0).unwrap_err().to_string();
        assert!(refusal(Partition::Owners(vec![0])).contains("1 owners for 2 rows"));
        assert!(refusal(Partition::Owners(vec![0, 2])).contains("row 2 belongs to agent 2"));
        assert!(refusal(Partition::Dirichlet(f64::NAN)).contains("positive number"));
        assert!(["random", "dirichlet", "dirichlet:0"].iter().all(|text| text.parse::<Partition>().is_err()));
    }
}
