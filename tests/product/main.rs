//! Tests of the product as its users meet it: the binary, and the library's public surface.

mod applications;
mod bad_input;
mod browser;
mod compare;
mod connections;
mod exec;
mod graphs;
mod import;
mod models;
mod ns2;
mod outputs;
mod packet;
mod refute;
mod saved_forms;
mod schedulers;
mod session;
mod simgrid;
mod slurm;
mod study;
mod support;
mod tcp;
mod theory;
mod validate;
mod versions;
mod workloads;
