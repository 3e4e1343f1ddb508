//! Chooses the next work of a group's members together.
//!
//! The group's risk is linear in each member's course, so one member's best answer to the others' is
//! exact. The members answer in turn (coordinate descent). That staggers their inspections, and makes
//! each more careful when another is known to be cracked.

use super::candidate::Candidate;
use super::counts::Counts;
use super::menu::{Entry, Menu, Part};
use crate::numerics::dot;
use crate::rule::WORTHWHILE;
use crate::spec::Group;

const MOST_ROUNDS: usize = 3;
/// A repair is weighed where leaving the crack costs at least this share of it, at the usual prices.
const WORTH_WEIGHING: f64 = 0.5;

/// A part whose value leaves out the group's risk, and the course that goes with it.
type Offer<'a> = (Part, &'a [f32]);

fn offers<'a>(candidate: &'a Candidate, date: usize) -> Vec<Offer<'a>> {
    let rule = candidate.rule;
    let listed = |menu: &'a Menu, added: f64, repaired: bool| {
        let ahead =
            menu.entries.iter().filter(move |entry| entry.choice.date.is_none_or(|d| d >= date));
        ahead.map(move |Entry { choice, exposure, course }| {
            let shared = if choice.date == Some(date) { rule.surcharge(date) } else { 0.0 };
            let value = added + choice.value - exposure - shared;
            (Part { value, choice: *choice, repaired }, course.0.as_slice())
        })
    };
    let mut offers = Vec::new();
    let belief = &candidate.menu.belief;
    let found = belief.found && belief.date == candidate.now && candidate.least_repair.is_finite();
    if (found || candidate.left[date].value > WORTH_WEIGHING * candidate.least_repair)
        && let Some((renewal, _)) = candidate.mended()
    {
        offers.extend(listed(&renewal.menus[0].0, renewal.cost, true));
    }
    if offers.is_empty() || !candidate.must_repair() {
        offers.extend(listed(candidate.menu, 0.0, false));
    }
    offers
}

/// Each member's part in a campaign at `date`, whose value is its own cost alone; and the cost of the
/// group's risk. There is none if a member has nothing to offer.
pub(super) fn settle(
    group: &Group,
    members: &[&Candidate],
    date: usize,
) -> Option<(Vec<Part>, f64)> {
    let (edges, start) = (group.price.len(), members[0].rule.bank.edge(Some(members[0].now)));
    let offers: Vec<Vec<Offer>> = members.iter().map(|member| offers(member, date)).collect();
    let usual = |(member, offers): (&&Candidate, &Vec<Offer>)| {
        let key = |part: &Part| (part.repaired, part.choice.date, part.choice.plan);
        let usual = key(&member.part(date));
        offers.iter().position(|(part, _)| key(part) == usual).or((!offers.is_empty()).then_some(0))
    };
    let mut picks: Vec<usize> = members.iter().zip(&offers).map(usual).collect::<Option<_>>()?;
    let nobody = Counts::new(group.tolerates, 2 * edges);
    let (mut before, mut prices) = (nobody.clone(), vec![0.0f32; 2 * edges]);
    for _ in 0..MOST_ROUNDS {
        let mut after = vec![nobody.clone()];
        for (offers, &pick) in offers.iter().zip(&picks).skip(1).rev() {
            let mut counts = after[after.len() - 1].clone();
            counts.add(offers[pick].1);
            after.push(counts);
        }
        let mut changed = false;
        before = nobody.clone();
        for ((offers, pick), after) in offers.iter().zip(&mut picks).zip(after.iter().rev()) {
            let critical = before.critical_with(after);
            for edge in start + 1..edges {
                // Staying failed earns nothing, even where the group has probably failed already.
                let (at_start, at_end) = (critical[edge], critical[edges + edge]);
                prices[edge] = (-group.price[edge] * at_start.min(at_end)) as f32;
                prices[edges + edge] = (group.price[edge] * at_end) as f32;
            }
            let cost = |(part, course): &Offer| part.value + dot(course, &prices);
            let mut least = WORTHWHILE * cost(&offers[*pick]);
            for (place, cost) in offers.iter().map(cost).enumerate() {
                if cost < least && place != *pick {
                    (least, *pick, changed) = (cost, place, true);
                }
            }
            before.add(offers[*pick].1);
        }
        if !changed {
            break;
        }
    }
    let (at_start, at_end) = before.exceeding().split_at(edges);
    let risk = (start + 1..edges).map(|e| group.price[e] * (at_end[e] - at_start[e]).max(0.0));
    Some((offers.iter().zip(picks).map(|(offers, pick)| offers[pick].0).collect(), risk.sum()))
}
