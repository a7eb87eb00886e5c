"""Dynare's commands and blocks, sorted by what they mean for a first-order model."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These solve the model and report on it, so the file's values are complete when they run.
SOLVING = _words("stoch_simul calib_smoother estimation")
# These compute the steady state, and with it the parameters that its block sets.
STEADYING = SOLVING | _words("steady check")

PASSED_OVER = _words(
    """
    basic_plan bvar_density bvar_forecast bvar_irf collect_latex_files compilation_setup
    conditional_forecast det_cond_forecast dsample dynare_sensitivity dynasave dynatype
    evaluate_planner_objective extended_path external_function flip_plan forecast
    generate_trace_plots histval_file identification init_plan initial_condition_decomposition
    markov_switching model_comparison model_diagnostics model_info model_local_variable
    ms_compute_mdd ms_compute_probabilities ms_estimation ms_forecast ms_irf ms_simulation
    ms_variance_decomposition occbin_graph occbin_setup occbin_solver occbin_write_regimes
    osr_params perfect_foresight_setup perfect_foresight_solver
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver
    periods planner_objective plot_conditional_forecast plot_shock_decomposition posterior_function
    print_bytecode_dynamic_model print_bytecode_static_model prior_function
    realtime_shock_decomposition resid rplot save_params_and_steady_state sbvar sensitivity
    set_time shock_decomposition simul smoother2histval squeeze_shock_decomposition svar
    unit_root_vars varexobs write_latex_definitions write_latex_dynamic_model
    write_latex_original_model write_latex_parameter_table write_latex_prior_table
    write_latex_static_model write_latex_steady_state_model
    """
)
BLOCKS_PASSED_OVER = _words(
    """
    conditional_forecast_paths epilogue generate_irfs histval init2shocks matched_irfs
    matched_irfs_weights matched_moments mshocks optim_weights osr_params_bounds shock_groups
    svar_identification
    """
)

# These change the equations or their solution.
REFUSED = _words(
    """
    change_type discretionary_policy model_options model_remove model_replace occbin_constraints
    pac_model pac_target_info ramsey_constraints ramsey_model ramsey_policy trend_component_model
    var_expectation_model var_model var_remove
    """
)
# These set values by a computation of their own.
RECALIBRATING = _words("initval_file method_of_moments osr")
BLOCKS_CHANGING_LIKELIHOOD = _words(
    "deterministic_trends filter_initial_state heteroskedastic_shocks"
)
BLOCKS_CHANGING_PRIOR = _words("irf_calibration moment_calibration")

DECLARATIONS = _words("var varexo varexo_det parameters trend_var log_trend_var")
BLOCKS = (
    BLOCKS_PASSED_OVER
    | BLOCKS_CHANGING_LIKELIHOOD
    | BLOCKS_CHANGING_PRIOR
    | _words("model steady_state_model initval endval shocks observation_trends homotopy_setup")
    | _words("estimated_params estimated_params_init estimated_params_bounds")
    | _words("estimated_params_remove")
)
COMMANDS = (
    STEADYING
    | PASSED_OVER
    | REFUSED
    | RECALIBRATING
    | DECLARATIONS
    | _words("varobs predetermined_variables load_params_and_steady_state data")
)
