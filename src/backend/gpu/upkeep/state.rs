//! Carrying DRUID's state over to a revised job.

use super::constants::Constants;
use super::launch::{Call, Upkeep};
use super::operands::{Operands, View};
use crate::Result;
use crate::backend::gpu::kernels::UpkeepKernel;
use crate::backend::gpu::store::{Shard, Store};
use crate::method::druid::{ChangeOfBasis, LinearMap, Update};

impl Upkeep<'_> {
    /// Rewrites the state in new coordinates.
    pub fn change_basis(&mut self, store: &Store, change: &ChangeOfBasis) -> Result<()> {
        let (config, d) = (self.config(), self.config().dim);
        let [primal, dual] = [&change.primal, &change.dual].map(LinearMap::to_matrix);
        let recentred = self.affine_map(&dual, Some(&change.mean_phi))?;
        let (primal, dual) = (self.affine_map(&primal, None)?, self.affine_map(&dual, None)?);
        for page in store.owned_pages() {
            self.map_in_place(
                &primal,
                (&page.buffers["iterates"], View::plain(config.message_len())),
                page.agents.len(),
            )?;
        }
        for Shard { agents, anchors, buffers, .. } in &store.shards {
            let [phi, gap] = [0, d].map(|field| (&buffers["state"], View::new(config.state(), 0, field)));
            let [theta, lambda] =
                [0, d].map(|field| (&buffers["anchors"], View::new(config.anchors(), 0, field)));
            self.map_in_place(&recentred, phi, agents.len())?;
            self.map_in_place(&primal, gap, agents.len())?;
            self.map_in_place(&primal, theta, anchors.len())?;
            self.map_in_place(&dual, lambda, anchors.len())?;
        }
        self.flush()
    }

    /// Sets the iterates, the duals and the anchors to zero.
    pub fn restart(&mut self, store: &Store) -> Result<()> {
        let (config, d) = (self.config(), self.config().dim);
        for page in store.owned_pages() {
            self.clear((&page.buffers["iterates"], View::plain(config.message_len())), page.agents.len(), d)?;
        }
        for shard in &store.shards {
            self.clear(
                (&shard.buffers["state"], View::new(config.state(), 0, 0)),
                shard.agents.len(),
                2 * d,
            )?;
            self.clear(
                (&shard.buffers["anchors"], View::new(config.anchors(), 0, 0)),
                shard.anchors.len(),
                2 * d,
            )?;
        }
        self.flush()
    }

    /// Returns a shard's quasi-Newton models to their start.
    pub fn reset_models(&mut self, shard: &Shard, constants: &Constants) -> Result<()> {
        let (config, d, agents) = (self.config(), self.config().dim, shard.agents.len());
        self.clear(
            (&shard.buffers["state"], View::new(config.state(), 0, 2 * d)),
            agents,
            config.state().width - 2 * d,
        )?;
        if config.runs(Update::Bfgs) {
            // The model follows the last step and gradient, and its first band is the diagonal.
            let (input, output) = (constants.ceilings(), View::new(config.state(), 0, 4 * d));
            let operands = Operands { input, output, ..Operands::new(agents, d) };
            let buffers = [("input", &constants.data), ("output", &shard.buffers["state"])];
            self.launch(Call::new(UpkeepKernel::StartModel, operands.fields(), operands, &buffers))?;
        }
        self.flush()
    }
}
