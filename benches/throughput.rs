//! A criterion group for each workload, with its peers. `RULEMILL_INPUTS` names a folder of inputs.

use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rulemill_benches::WORKLOADS;

fn throughput(criterion: &mut Criterion) {
    let folder = std::env::var_os("RULEMILL_INPUTS").map(std::path::PathBuf::from);
    for workload in WORKLOADS {
        let input = workload.input(folder.as_deref());
        let mut group = criterion.benchmark_group(workload.name);
        group
            .throughput(Throughput::Bytes(input.len() as u64))
            .warm_up_time(Duration::from_millis(300))
            .measurement_time(Duration::from_secs(1))
            .sample_size(20);
        for (name, mut pass) in workload.contestants(&input) {
            group.bench_function(name, |bencher| bencher.iter_with_large_drop(&mut pass));
        }
        group.finish();
    }
}

criterion_group!(benches, throughput);
criterion_main!(benches);
