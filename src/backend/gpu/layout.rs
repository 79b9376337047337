//! The user's choice of layout.

named_enum! {
    /// How the gpu backend spreads an agent's work over threads.
    #[derive(Default)]
    pub enum Layout ("layout") {
        /// Chosen from the number of coefficients and the lengths of the agents' row lists.
        #[default]
        Auto = "auto",
        /// One thread for each agent. Up to 16 coefficients.
        Thread = "thread",
        /// A team of threads for each agent, which share out its rows. Up to 32 coefficients.
        Lanes = "lanes",
        /// A team of threads for each agent, which share out the features of each row. Any Hessian
        /// lies in their registers, which hold one of up to 48 coefficients.
        Team = "team",
        /// A workgroup for each agent, with the Hessian in tiles in its registers. For DRUID's
        /// Newton step, with up to 216 coefficients.
        Tile = "tile",
        /// Teams, with the rows in kernels of their own and any Hessian in device memory.
        Split = "split",
    }
}
