//! Rules for many details at once: what each has shown about the others, when to go out, and what
//! that costs on fresh structures.

mod candidate;
mod counts;
mod decide;
mod family;
mod group;
mod history;
mod knowledge;
mod menu;
mod simulate;

use std::sync::Arc;

use crackplan_engine::Error;

use crate::bank::Bank;
use crate::belief::Event;
use crate::rule::Rule;
use crate::spec::{Group, Whole};
pub use decide::Decision;
use knowledge::Knowledge;
pub use simulate::{Run, Totals};

/// A bank of one detail's cracks, and how they depend on its family's level.
#[derive(Clone)]
pub struct World {
    pub bank: Arc<Bank>,
    /// By level, the factor on each cluster's weight. Empty where the detail shares nothing.
    pub by_level: Arc<Vec<Vec<f64>>>,
}

pub struct Member {
    pub rule: Arc<Rule>,
    /// As in [`World`], for the rule's own bank.
    pub by_level: Arc<Vec<Vec<f64>>>,
    pub family: Option<usize>,
    /// Whether its crack has just been found, and may be repaired at once.
    pub found: bool,
}

pub struct Structure {
    members: Vec<Member>,
    whole: Whole,
    /// Before any new finding, with every member's choices priced.
    start: Knowledge,
}

impl Structure {
    pub fn new(members: Vec<Member>, whole: Whole) -> Result<Self, Error> {
        let first = members.first().ok_or(Error::Invalid("a structure needs a detail"))?;
        let (dates, edges) = (first.rule.bank.dates(), first.rule.bank.edges());
        let fits = |member: &Member| {
            let bank = &member.rule.bank;
            (bank.dates(), bank.edges()) == (dates, edges)
                && whole.has_levels(member.family, bank, &member.by_level)
        };
        let exist = |mut places: std::slice::Iter<usize>| places.all(|&k| k < members.len());
        let priced = |group: &Group| {
            let have_courses = || group.members.iter().all(|&k| members[k].rule.has_courses());
            group.price.is_empty() || (group.price.len() == edges && have_courses())
        };
        let possible = |&(k, method): &(usize, Option<usize>)| {
            members
                .get(k)
                .is_some_and(|m| method.is_none_or(|way| way < m.rule.terms.inspection.len()))
        };
        let sound = members.iter().all(fits)
            && [whole.campaign.len(), whole.uncovered.len()] == [dates; 2]
            && whole.groups.iter().all(|group| exist(group.members.iter()) && priced(group))
            && whole.opening.iter().all(|(date, work)| *date < dates && work.iter().all(possible));
        if !sound {
            return Err(Error::Invalid("the structure's tables do not fit together"));
        }
        let mut structure = Structure { start: Knowledge::new(&members), members, whole };
        let mut start = structure.start.clone();
        structure.decide(&mut start);
        structure.start = start;
        Ok(structure)
    }

    /// The decision after these events, each of one member and in order of date.
    pub fn advise(&self, events: &[(usize, Event)]) -> Result<Decision, Error> {
        let mut known = self.start.clone();
        for &(member, event) in events {
            let bank = &self.members.get(member).ok_or(Error::Invalid("no such detail"))?.rule.bank;
            bank.admits(&known.histories[member].belief, event)?;
            self.learn(&mut known, member, event);
        }
        Ok(self.decide(&mut known))
    }

    /// A bank that stands for all in the timetable, which they share.
    fn calendar(&self) -> &Bank {
        &self.members[0].rule.bank
    }
}

impl Whole {
    fn has_levels(&self, family: Option<usize>, bank: &Bank, by_level: &[Vec<f64>]) -> bool {
        let levels = family.map_or(Some(0), |k| self.families.get(k).map(|f| f.chances.len()));
        levels == Some(by_level.len()) && by_level.iter().all(|f| f.len() == bank.detail.clusters)
    }
}
